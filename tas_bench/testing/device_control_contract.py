"""What every driver for device control must do."""

from typing import Any, get_args

import pytest

from tas_bench._base.errors import InstrumentError
from tas_bench._model.roles import DeviceAction, DeviceControl


class DeviceControlContract:
    """The role's tests. Subclass it as `Test...`, with two fixtures.

    `control` is the driver, not yet open. `phone` is the simulated device behind it, with the attributes `state`,
    `antenna`, `tas_enabled` and `ready`. It must know the `states` and `antennas` below.
    """

    states: tuple[str, ...] = ("body", "head")
    antennas: tuple[str, ...] = ("A1", "A2")

    def test_it_fills_the_role_without_any_io(self, control: Any) -> None:
        assert control.role == "device-control"
        assert isinstance(control, DeviceControl)
        assert all(isinstance(control.needs_operator(action), bool) for action in get_args(DeviceAction))

    def test_opening_changes_nothing(self, control: Any, phone: Any) -> None:
        control.open()
        control.perform("tas-off")
        control.close()
        control.close()
        control.open()
        assert not phone.tas_enabled

    @pytest.mark.parametrize("action", ["state", "antenna"])
    def test_it_switches_and_can_repeat_a_switch(self, control: Any, phone: Any, action: str) -> None:
        control.open()
        values = self.states if action == "state" else self.antennas
        for value in (*values, values[-1], values[0]):
            assert isinstance(control.perform(action, value), bool)
            assert getattr(phone, action) == value

    def test_it_switches_tas(self, control: Any, phone: Any) -> None:
        control.open()
        control.perform("tas-off")
        assert not phone.tas_enabled
        control.perform("tas-on")
        assert phone.tas_enabled

    def test_the_device_is_ready_and_obeys_after_a_restart(self, control: Any, phone: Any) -> None:
        control.open()
        control.perform("restart")
        assert phone.ready
        control.perform("state", self.states[-1])
        assert phone.state == self.states[-1]

    def test_making_safe_never_leaves_tas_off_in_silence(self, control: Any, phone: Any) -> None:
        control.open()
        control.perform("tas-off")
        if control.needs_operator("tas-on"):
            with pytest.raises(InstrumentError):
                control.make_safe()
        else:
            control.make_safe()
            assert phone.tas_enabled
