import pytest

from tas_bench.testing import DeviceControlContract
from tas_drivers.device_steps import DeviceSteps
from tas_simulators import modem
from tas_simulators.phone import BOOT_S
from tests.rig import Rig, row


class Hands:
    def __init__(self, rig):
        self.rig = rig

    def ask(self, prompt):
        with self.rig.world as world:
            phone, value = world.phone, prompt.values["value"]
            {
                "restart": phone.restart,
                "state": lambda: phone.set_state(value),
                "antenna": lambda: phone.set_antenna(value),
                "tas-on": lambda: phone.set_tas(True),
                "tas-off": lambda: phone.set_tas(False),
            }[prompt.action]()
        self.rig.clock.sleep(BOOT_S)
        with self.rig.world:
            return ""

    def tell(self, text):
        pass


class TestDeviceSteps(DeviceControlContract):
    @pytest.fixture
    def rig(self):
        with Rig(row(), row("other", state="head", antenna="A2")) as rig:
            rig.operator = Hands(rig)
            yield rig

    @pytest.fixture
    def phone(self, rig):
        return rig.world.phone

    @pytest.fixture(params=["by hand", "by AT"])
    def control(self, rig, request):
        _, entry = modem.serve(rig.hub, "modem")
        del entry["driver"]
        return rig.driver(DeviceSteps, **entry if request.param == "by AT" else {})
