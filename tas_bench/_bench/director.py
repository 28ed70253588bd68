"""Tells the device what to do, and remembers what it was told."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from tas_bench._base.errors import InputError, input_from
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import Radios
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.health import HealthControl
from tas_bench._model.parameters import ParameterSet
from tas_bench._model.plan import PlannedTest
from tas_bench._model.roles import DeviceAction, ParameterControl, Prompt
from tas_bench._model.rulebook import Rulebook
from tas_bench._storage.retrying import StorageRetry


def _check_health_steps(equipment: Equipment) -> None:
    control = equipment.control
    steps = control.health_steps() if isinstance(control, HealthControl) else frozenset()
    for step, key in equipment.bench.health.needed_steps.items():
        if step not in steps:
            raise InputError(
                f"health.{key}: {equipment.control_name} cannot read the {step}. "
                f"Add a `{step}` step to it in the bench file, or remove the limit"
            )


class DeviceSetter:
    """Sets the state and the antenna, where the table has a choice and the device is not there yet."""

    def __init__(self, equipment: Equipment, device: Device) -> None:
        self.on_action: Callable[[str], None] = lambda text: None
        self.on_parameters: Callable[[str, bool], None] = lambda set_name, read_back: None
        self.by_hand = equipment.control.needs_operator
        self.parameter_sets = device.parameter_sets
        self.wanted_set: ParameterSet | None = None
        """The one that should be in force, also after a restart."""
        self._equipment, self._device = equipment, device
        self._has_choice = {
            "state": len({row.state for row in device.configurations}) > 1,
            "antenna": len({row.antenna for row in device.configurations}) > 1,
        }
        self._known: dict[DeviceAction, str] = {}
        self._known_set: ParameterSet | None = None
        _check_health_steps(equipment)

    @property
    def sets_by_hand(self) -> bool:
        """Whether going from one row to another may need a person."""
        actions: tuple[DeviceAction, ...] = ("state", "antenna")
        return any(self._has_choice[action] and self.by_hand(action) for action in actions)

    def changes_for(self, row: Configuration) -> dict[DeviceAction, str]:
        wanted: dict[DeviceAction, str] = {"state": row.state, "antenna": row.antenna}
        return {
            action: value
            for action, value in wanted.items()
            if self._has_choice[action] and self._known.get(action) != value
        }

    def level_check_needs_person(self, radios: Radios) -> bool:
        rows = [row for rows in radios.rows for row in rows]
        actions = [action for row in rows for action in self.changes_for(row)]
        at_the_station = any(radios.control(row).operator_steps((row,), False) for row in rows)
        return at_the_station or any(map(self.by_hand, ("tas-off", "tas-on", *actions)))

    def enter(self, row: Configuration) -> bool:
        """Set the state and the antenna. True if every change was read back."""
        confirmed = True
        for action, value in self.changes_for(row).items():
            self._known.pop(action, None)
            confirmed &= self._perform(action, value)
            self._known[action] = value
        return confirmed

    def enter_again(self, row: Configuration) -> None:
        """Where it needs no person. A device that restarts before its call is up loses its state, and nothing tells."""
        self._known = {action: value for action, value in self._known.items() if self.by_hand(action)}
        self.enter(row)

    def forget(self) -> None:
        """Forget what the device was told. After trouble it may have restarted by itself."""
        self._known.clear()
        self._known_set = None

    def applies_by_hand(self, parameter_set: ParameterSet) -> bool:
        control = self._equipment.control
        with input_from(f"{next(iter(self._device.sources), self._device.name)}"):
            return not isinstance(control, ParameterControl) or control.applies_by_hand(parameter_set)

    def confirm(self, parameter_set: ParameterSet) -> bool:
        """Whether a read-back confirms the set. Raises `InstrumentError` if it shows that the set is not in force."""
        equipment, control = self._equipment, self._equipment.control
        confirmed = isinstance(control, ParameterControl) and equipment.do(
            equipment.control_name, partial(control.confirm_parameters, parameter_set)
        )
        self.on_parameters(parameter_set.name, confirmed)
        return confirmed

    def prepare(
        self, test: PlannedTest, rows: Sequence[Configuration], rulebook: Rulebook, find_scale: Callable[[], None]
    ) -> None:
        """The steps before every recording. The planner walks them too, with a setter that only takes notes.

        `find_scale` is the level check or the SAR reference. It leaves no call up.
        """
        find_scale()
        # One device takes new parameters up only at a restart, and another loses them there.
        self.put_under(test.parameter_set)
        if rulebook.kind(test.kind).needs_restart or not self.by_hand("restart"):
            self.restart()
        else:
            self._idle(rulebook.longest_window_s(rows))
        self.enter(rows[0])

    def restart(self) -> None:
        self.forget()
        self._perform("restart")
        self.put_under(self.wanted_set.name if self.wanted_set else None)

    @contextmanager
    def tas_off(self) -> Iterator[None]:
        self._perform("tas-off")
        yield
        self._perform("tas-on")

    def put_under(self, name: str | None) -> None:
        """Apply this parameter set, or the first, unless it is in force."""
        self.wanted_set = wanted = self._device.parameter_set(name)
        if wanted and wanted != self._known_set:
            self.forget()  # The steps may restart the device.
            self._apply(wanted)
            self._known_set = wanted

    def _apply(self, parameter_set: ParameterSet) -> None:
        equipment, control = self._equipment, self._equipment.control
        if isinstance(control, ParameterControl):
            equipment.do(equipment.control_name, partial(control.apply_parameters, parameter_set))
        else:
            equipment.operator.ask(Prompt(parameter_set.instruction, "parameters", {"value": parameter_set.name}))
        self.confirm(parameter_set)

    def _idle(self, duration_s: float) -> None:
        self.on_action(f"idle for {duration_s:g} s, to clear its history")
        self._equipment.clock.sleep(duration_s)

    def _perform(self, action: DeviceAction, value: str = "") -> bool:
        equipment = self._equipment
        confirmed = equipment.do(equipment.control_name, lambda: equipment.control.perform(action, value))
        self.on_action(f"{action} {value}".strip() + (", read back" if confirmed else ", with no read-back"))
        return confirmed


class DeviceDirector(DeviceSetter):
    """The setter of a real run, which keeps track of whether TAS may be off.

    `tas_off_mark` is a file that exists meanwhile, so that `resume` knows after a kill. A simulated device that ends
    with its test needs none.
    """

    def __init__(self, equipment: Equipment, device: Device, tas_off_mark: Path | None, retry: StorageRetry) -> None:
        super().__init__(equipment, device)
        self.tas_may_be_off = tas_off_mark is not None and tas_off_mark.exists()
        self._mark, self._retry = tas_off_mark, retry
        self._is_marked = self.tas_may_be_off

    @contextmanager
    def tas_off(self) -> Iterator[None]:
        """A block with TAS off. An error leaves TAS to the safe state, with RF off first, and to `ensure_tas_on`."""
        if self._mark:
            self._retry(self._mark, self._mark.touch)
        self.tas_may_be_off = self._is_marked = True
        with super().tas_off():
            yield
        self._tas_is_on()

    def ensure_tas_on(self) -> None:
        if self.tas_may_be_off:
            self._perform("tas-on")
            self._tas_is_on()

    def made_safe(self) -> None:
        if not self.by_hand("tas-on") or not self.tas_may_be_off:
            self._tas_is_on()

    def _tas_is_on(self) -> None:
        """A mark that cannot be removed yet does no harm: `resume` would only switch TAS on once more."""
        self.tas_may_be_off = False
        if self._mark and self._is_marked:
            with suppress(OSError):
                self._mark.unlink()
                self._is_marked = False
