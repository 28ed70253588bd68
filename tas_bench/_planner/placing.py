"""Tests on a bench: their order, their call box, and what a person must do for each."""

from collections.abc import Hashable, Sequence
from functools import partial
from itertools import chain, pairwise

from tas_bench._bench.assigning import assign, radios_for
from tas_bench._bench.director import DeviceSetter
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.placement import Setup
from tas_bench._bench.radios import Radios
from tas_bench._bench.traffic import TrafficControl
from tas_bench._model.base import Measurement
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.parameters import ParameterSet
from tas_bench._model.plan import PlannedTest
from tas_bench._model.roles import DeviceAction
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._planner.choice import usual_duration_s
from tas_bench._planner.rows import Candidate, is_at_the_head

Configurations = tuple[Configuration, ...]
_WORDS: dict[DeviceAction, str] = {
    "restart": "Restart the device.",
    "state": "Set the state to {}.",
    "antenna": "Set the antenna to {}.",
    "tas-off": "Switch TAS off.",
    "tas-on": "Switch TAS on.",
}


def in_running_order(
    tests: Sequence[PlannedTest], device: Device, equipment: Equipment | None
) -> tuple[PlannedTest, ...]:
    """Conducted tests first. Tests that share a set-up run together, so that each set-up is made once."""
    groups: dict[tuple[bool, bool, Hashable], list[PlannedTest]] = {}
    for test in tests:
        rows = _configurations(test, device)
        setup: Hashable
        fixed = False
        if equipment is None or not _can_run(test, device, equipment):
            setup = usual_setup(test, device)
        else:
            setup = on_this_bench = equipment.setup_for(rows, test.measurement)
            fixed = on_this_bench.fixed
        groups.setdefault((test.measurement == "sar", not fixed, setup), []).append(test)
    return tuple(test for key in sorted(groups, key=lambda key: key[:2]) for test in groups[key])


def usual_setup(test: PlannedTest, device: Device) -> Hashable:
    """The position or the cabling, as far as it is known with no bench."""
    first, *_ = rows = _configurations(test, device)
    if test.measurement == "sar":
        return first.position or first.state, first.separation_mm
    return frozenset(each for row in rows for each in row.antennas)


def place_tests(
    tests: Sequence[PlannedTest], device: Device, equipment: Equipment, rulebook: Rulebook, closing: bool = True
) -> tuple[PlannedTest, ...]:
    """Fill in `base_station`, `obstacle` and `operator_steps` for these tests, run in this order.

    With `closing`, the last test of each cabling also gets the steps of its closing level check.
    """
    walk = _Walk(tests, device, equipment, rulebook)
    setups: dict[int, Setup] = {}
    for index, test in enumerate(tests if closing else ()):
        if _can_run(test, device, equipment):
            setups[index] = equipment.setup_for(_configurations(test, device), test.measurement)
    ends = {index for index, following in pairwise([*setups, -1]) if setups[index] != setups.get(following)}
    return tuple(walk.place(test, ends_setup=index in ends) for index, test in enumerate(tests))


def level_check_for(test: PlannedTest, device: Device, equipment: Equipment) -> PlannedTest | None:
    """A SAR test as conducted power, if this bench can make the level check that gives it its scale."""
    row = _configurations(test, device)[0]
    assignment = assign(equipment, [[row]], "conducted")
    # It also measures the airtime of Wi-Fi and Bluetooth, which cannot be waived.
    if assignment.obstacle or (row.radio == "cellular" and not equipment.bench.rules.level_check):
        return None
    return test.model_copy(update={"measurement": "conducted", "base_station": assignment.base_station})


def thin_traffic_warnings(tests: Sequence[PlannedTest], device: Device, equipment: Equipment) -> list[str]:
    """One for each access point whose traffic is known to be too thin for a full load."""
    thin: dict[tuple[str, float], list[str]] = {}
    rows = {row.name: row for test in tests if not test.obstacle for row in _configurations(test, device)}
    for row in (row for row in rows.values() if row.radio != "cellular"):
        control = radios_for(equipment, ((row,),), None).control(row)
        assert isinstance(control, TrafficControl)
        if control.highest_airtime < CURRENT_THRESHOLDS.least_load_share * row.duty_cycle:
            thin.setdefault((control.name, control.highest_airtime), []).append(row.name)
    return [
        f"The traffic of {name} gives the device at most {airtime:.0%} of the air, which is too little for the duty "
        f"cycle of {', '.join(names)}. No test at full load can pass there. Use another source, such as iperf3, or "
        "correct the duty cycle."
        for (name, airtime), names in thin.items()
    ]


def unscaled_sar_warnings(tests: Sequence[PlannedTest], device: Device, equipment: Equipment) -> list[str]:
    """One for each configuration whose SAR tests will have no measured maximum."""
    lacking = {
        test.configurations[0]: device.configuration(test.configurations[0])
        for test in tests
        if test.measurement == "sar" and not test.obstacle and not level_check_for(test, device, equipment)
    }
    return [
        f"This bench makes no level check of {name}, so its SAR tests will know the unit's maximum only within the "
        f"tolerance, from {row.tolerance_range_db[0]:+g} to {row.tolerance_db:+g} dB. A result that near its limit "
        "will be invalid. Give the maximum under [measured_p_max_dbm] in the device file, or give `report` a run of "
        "the same unit with a conducted test of this configuration."
        for name, row in lacking.items()
        if row.radio == "cellular" and name not in device.measured_p_max_dbm and any(row.tolerance_range_db)
    ] + [
        f"This bench makes no level check of {name}, so its SAR tests will not know its airtime. They cannot fail, and "
        "a result near its limit will be invalid. Give `report` a run of the same unit with a conducted test of this "
        "configuration."
        for name, row in lacking.items()
        if row.radio != "cellular"
    ]


def head_position_warnings(
    tests: Sequence[PlannedTest], rows: Sequence[Candidate], equipment: Equipment, rulebook: Rulebook
) -> list[str]:
    """One for each configuration whose SAR tests would send the probe robot to a phantom that is not flat."""
    robotic = equipment.bench.sar is not None and equipment.bench.sar.robot is not None
    kinds = {test.configurations[0]: test.kind for test in tests if test.measurement == "sar" and robotic}
    warnings = []
    for row in (row for row in rows if row.name in kinds and is_at_the_head(row)):
        traits = rulebook.kind(kinds[row.name]).for_each.get("sar", ())
        alike = (each for each in rows if all(each.traits[trait] == row.traits[trait] for trait in traits))
        flat = (each for each in alike if not is_at_the_head(each))
        best = min(flat, key=lambda each: (each.off_range_udb, -each.sar_ppb), default=None)
        pin = f", or pin them to a configuration at a flat phantom, such as {best.name}" if best else ""
        position = row.configuration.position or f"state {row.configuration.state}"
        warnings.append(
            f"The SAR of {row.name} was assessed at the head ({position}), and the probe robot serves only a flat "
            f"phantom. Run its SAR tests on an external SAR system{pin}."
        )
    return warnings


def _can_run(test: PlannedTest, device: Device, equipment: Equipment) -> bool:
    return not assign(equipment, test.rows_by_radio(device), test.measurement).obstacle


def _configurations(test: PlannedTest, device: Device) -> Configurations:
    return tuple(device.configuration(name) for name in test.configurations)


class _Walk(DeviceSetter):
    """Takes the runner's own steps through a campaign, and only notes those that fall to a person."""

    def __init__(self, tests: Sequence[PlannedTest], device: Device, equipment: Equipment, rulebook: Rulebook) -> None:
        super().__init__(equipment, device)
        self._rulebook = rulebook
        self._external = equipment.bench.sar is not None and equipment.bench.sar.external is not None
        self._setup: Setup | None = None
        self._steps: list[str] = []
        self._when, self._idle_s = "", 0.0
        self._put_off: dict[str, Configuration] = {}
        self._unchecked: dict[Setup, dict[str, Configuration]] = {}
        for test in tests if equipment.bench.rules.level_check else ():
            rows = _configurations(test, device)
            if test.measurement == "conducted" and _can_run(test, device, equipment):
                cabling = self._unchecked.setdefault(equipment.setup_for(rows, "conducted"), {})
                cabling.update({row.name: row for row in rows})
        checked = {name for cabling in self._unchecked.values() for name in cabling}
        self._unscaled = {
            test.configurations[0]: _configurations(test, device)[:1]
            for test in tests
            if test.measurement == "sar" and test.configurations[0] not in checked
            if _can_run(test, device, equipment) and level_check_for(test, device, equipment)
        }

    def place(self, test: PlannedTest, ends_setup: bool) -> PlannedTest:
        rows = _configurations(test, self._device)
        course = self._rulebook.kind(test.kind).course
        by_radio = test.rows_by_radio(self._device)
        routes = [[*chain(*course.changes(own))] if course.provocations and own[2:] else own for own in by_radio]
        assignment = assign(self._equipment, routes, test.measurement)
        self._steps, self._idle_s = [], 0.0
        update: dict[str, object] = {"base_station": assignment.base_station, "obstacle": assignment.obstacle}
        if assignment.obstacle is None:
            radios = radios_for(self._equipment, by_radio, assignment.base_station)
            if test.measurement == "sar":
                self._measure_maxima()
            setup = self._set_up(rows, test.measurement)
            self.prepare(test, rows, self._rulebook, partial(self._find_scale, test, setup, rows))
            before = len(self._steps)
            self._carry_out(test, rows, radios)
            during = len(self._steps) - before
            if test.measurement == "conducted" and self._equipment.bench.rules.level_check:
                self._repeat_level_check(rows, radios, ends_setup)
            length_s = test.estimated_duration_s
            if test.kind in self._rulebook:
                length_s = usual_duration_s(test.kind, test.measurement, rows, self._rulebook) + self._idle_s
            # A change comes at about the middle. All that a SAR test asks once it has begun comes at its end.
            steps = {0.0: before, length_s / 2: 0, length_s: len(self._steps) - before - during}
            steps[length_s if test.measurement == "sar" else length_s / 2] += during
            times_s = tuple(time_s for time_s, count in steps.items() if count)
            update |= {"estimated_duration_s": length_s, "operator_times_s": times_s}
        return test.model_copy(update=update | {"operator_steps": tuple(self._steps)})

    def _set_up(self, rows: Configurations, measurement: Measurement) -> Setup:
        setup = self._equipment.setup_for(rows, measurement)
        if setup.needs_person_after(self._setup):
            self._steps.append(f"Before: {setup.instruction}")
            self.forget()
        self._setup = setup
        return setup

    def _measure_maxima(self) -> None:
        for rows in self._unscaled.values():
            self._set_up(rows, "conducted")
            self._with_tas_off("Before, for the level check", rows)
        self._unscaled = {}

    def _find_scale(self, test: PlannedTest, setup: Setup, rows: Configurations) -> None:
        if setup.measurement == "sar":
            self._with_tas_off("Before, for the SAR reference", rows[:1])
            if self._external:
                self._steps.append("Before: Scan, and start recording, in the SAR system's own software.")
        elif unchecked := self._unchecked.pop(setup, None):
            self._with_tas_off("Before, for the level check", tuple(unchecked.values()))
        if test.together:
            self._when = "Before, to measure the leakage"
            self.enter(rows[0])
        self._when = "Before"

    def _carry_out(self, test: PlannedTest, rows: Configurations, radios: Radios) -> None:
        kind = self._rulebook.kind(test.kind)
        self._steps += radios.operator_steps(kind.drops)
        self._when = "During the test"
        if kind.change_after_windows is not None:
            self._when = f"About {kind.change_after_windows * self._rulebook.window_s(rows[0]) / 60:.0f} min in"
        for row in radios.rows[0][1:]:
            self.enter(row)
        if test.measurement == "sar":
            self._with_tas_off("After, for the SAR reference", ())
            if self._external:
                self._steps.append("After: Export the recording from the SAR system's own software.")

    def _repeat_level_check(self, rows: Configurations, radios: Radios, ends_setup: bool) -> None:
        if self.level_check_needs_person(radios):
            self._put_off |= {row.name: row for row in rows}
        if ends_setup and self._put_off:
            self._with_tas_off("After, for the closing level check", tuple(self._put_off.values()))
            self._put_off = {}

    def _with_tas_off(self, when: str, rows: Configurations) -> None:
        self._when = when
        with self.tas_off():
            for row in rows:
                self.enter(row)

    def _idle(self, duration_s: float) -> None:
        self._idle_s += duration_s

    def _perform(self, action: DeviceAction, value: str = "") -> bool:
        if self.by_hand(action):
            self._note(_WORDS[action].format(value))
        return True

    def _apply(self, parameter_set: ParameterSet) -> None:
        if self.applies_by_hand(parameter_set):
            self._note(parameter_set.instruction)

    def _note(self, words: str) -> None:
        goes_on = self._steps and self._steps[-1].startswith(f"{self._when}: ")
        self._steps.append(f"{self._steps.pop() if goes_on else self._when + ':'} {words}")
