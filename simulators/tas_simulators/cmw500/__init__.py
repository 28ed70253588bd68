"""A simulated R&S CMW500 with its LTE, WCDMA and GSM signalling applications."""

from collections.abc import Iterable
from typing import Any

from tas_simulators.cmw500._application import Application, Stage
from tas_simulators.cmw500._gsm import Gsm
from tas_simulators.cmw500._lte import Lte
from tas_simulators.cmw500._wcdma import Wcdma
from tas_simulators.hub import Hub
from tas_simulators.scpi import ScpiInstrument, command, switch
from tas_simulators.world import World

__all__ = ["Cmw500Simulator", "serve"]

_LICENCES = ("KS200", "KS400", "KS500", "KS504", "KS510", "KS550", "KS554")


class Cmw500Simulator(ScpiInstrument):
    """Use its methods inside `with world:`."""

    identity = "Rohde&Schwarz,CMW,SIMULATED-1201.0002k50,4.0.250"

    def __init__(
        self,
        world: World,
        name: str,
        licences: Iterable[str] = _LICENCES,
        technologies: Iterable[str] = ("LTE", "WCDMA", "GSM"),
    ) -> None:
        super().__init__(world, name)
        self.options = ",".join(licences) or "0"
        self.answers_calls = True
        """Whether the phone picks up a GSM voice call by itself."""
        self.handover_will_fail = False
        self.applications: list[Application] = [
            application(self) for application in (Lte, Wcdma, Gsm) if application.technology in technologies
        ]
        world.phone.on_restart.append(self.lose_call)

    @property
    def rf_on(self) -> bool:
        return any(application.radiates for application in self.applications)

    def lose_call(self) -> None:
        """The radio link fails. The phone finds the cell again later, but nobody calls it."""
        for application in self.applications:
            application.lose_phone()

    def fail_next_handover(self) -> None:
        """The phone will stay where it is."""
        self.handover_will_fail = True

    def answer_call(self) -> None:
        """Pick up a ringing GSM call, as an operator would."""
        for application in self.applications:
            if application.stage is Stage.RINGING:
                application.enter(Stage.CONNECTED)

    @command("*RST", "SYSTem:RESet:ALL", "SYSTem:PRESet:ALL")
    def reset(self) -> None:
        for application in self.applications:
            application.reset()

    @command("SYSTem:DISPlay:UPDate")
    def _update_display(self, state: str) -> None:
        switch(state)

    @command("SYSTem:BASE:OPTion:LIST?")
    def _list_licences(self, *filters: str) -> str:
        return self.options

    @command("SYSTem:ERRor:ALL?")
    def _all_errors(self) -> str:
        errors = ",".join(self.error_queue) or self.no_error
        self.error_queue.clear()
        return errors


def serve(hub: Hub, name: str) -> tuple[Cmw500Simulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Cmw500Simulator(hub.world, name)
    entry = {
        "driver": "rs-cmw500",
        "address": hub.listen_visa(name, simulator),
        "handover_route": "RF3C,RX2,RF3C,TX2",
        "gsm_auto_answer": True,
    }
    return simulator, entry
