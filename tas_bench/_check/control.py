"""Device control: does each action once it is needed, and reports each the first time."""

import contextlib

from tas_bench._base.errors import Abandoned
from tas_bench._bench.director import DeviceSetter
from tas_bench._bench.equipment import Equipment
from tas_bench._check.findings import Findings
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.health import HealthControl
from tas_bench._model.roles import DeviceAction


class Control(DeviceSetter):
    def __init__(self, equipment: Equipment, device: Device, findings: Findings) -> None:
        super().__init__(equipment, device)
        self._findings = findings
        self._worked: dict[str, bool] = {}

    def try_health(self) -> None:
        """Read the battery and the temperature, and switch the charger off and on again."""
        if not isinstance(control := self._equipment.control, HealthControl):
            return

        def switch_charger() -> str:
            control.switch_charger(False)
            control.switch_charger(True)
            return "switched off, and on again"

        trials = {
            "battery": lambda: f"{control.battery_percent():.0f} %",
            "temperature": lambda: f"{control.temperature_c():.1f} °C",
            "charger": switch_charger,
        }
        for step in sorted(control.health_steps()):
            with self._findings.trying(
                "device control", step, f"Try the steps of the {step} by hand, and correct them."
            ):
                self._findings.add("ok", "device control", step, trials[step]())

    def try_restart(self) -> None:
        if self.by_hand("restart"):
            self._findings.add("skipped", "device control", "restart", "the operator does it")
        else:
            self.try_to("restart")

    def try_parameter_sets(self) -> None:
        """Apply each set. The first comes last, so that the other checks run under it."""
        for each in reversed(self._device.parameter_sets):
            subject, advice = f"parameter set {each.name}", "Try its steps and its read_back by hand, and correct them."
            if self.applies_by_hand(each):
                self._findings.add("skipped", "device control", subject, "the operator sets it")
                continue
            with self._findings.trying("device control", subject, advice):
                self.put_under(each.name)
                self._findings.add("ok", "device control", subject, "set, and confirmed by the device")

    def try_to(self, action: DeviceAction) -> bool:
        with contextlib.suppress(Abandoned):
            self._perform(action)
            return True
        return False

    def try_to_enter(self, row: Configuration) -> bool:
        with contextlib.suppress(Abandoned):
            self.enter(row)
            return True
        return False

    def _perform(self, action: DeviceAction, value: str = "") -> bool:
        """Do one action. Raises `Abandoned` once the failure is reported. What has failed is not waited for again."""
        subject, steps = f"{action} {value}".strip(), f"the steps of `{action.replace('-', '_')}`"
        if (worked_before := self._worked.get(subject)) is not False:
            self._worked[subject] = False
            with self._findings.trying("device control", subject, f"Try {steps} by hand, and correct them."):
                confirmed = super()._perform(action, value)
                self._worked[subject] = True
                if not worked_before:
                    self._report(action, subject, steps, confirmed)
                return confirmed
        raise Abandoned(subject)

    def _report(self, action: DeviceAction, subject: str, steps: str, confirmed: bool) -> None:
        if confirmed:
            self._findings.add("ok", "device control", subject, "done, and confirmed by the device")
        elif self.by_hand(action):
            self._findings.add("ok", "device control", subject, "done by the operator")
        else:
            advice = f"Add a read_back to {steps} if the device has one."
            self._findings.add("warning", "device control", subject, "sent, but nothing confirms it", advice)
