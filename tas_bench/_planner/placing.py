"""Puts tests on a bench: their order, their call box, and what a person must do for each."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from tas_bench._bench.placement import Setup
from tas_bench._model.device import Configuration, Device
from tas_bench._model.plan import KINDS, PlannedTest
from tas_bench._model.roles import DeviceAction
from tas_bench._model.rules import WINDOW_S
from tas_bench._planner.choice import SWITCH_AT_S, usual_duration_s

if TYPE_CHECKING:
    from tas_bench._bench.equipment import Equipment

Configurations = tuple[Configuration, ...]
_STARTUP_KINDS = ("startup-a", "startup-b")
_AT_THE_SWITCH = f"About {SWITCH_AT_S / 60:.0f} min in"


def in_running_order(
    tests: Sequence[PlannedTest], device: Device, equipment: Equipment | None
) -> tuple[PlannedTest, ...]:
    """Conducted tests first. Tests that share a set-up run together, so that each set-up is made once."""
    groups: dict[tuple[bool, bool, Hashable], list[PlannedTest]] = {}
    for test in tests:
        rows = _configurations(test, device)
        setup: Hashable
        fixed = False
        if equipment is None or equipment.obstacle(rows, test.measurement):
            placement = (rows[0].position or rows[0].state, rows[0].separation_mm)
            setup = placement if test.measurement == "sar" else frozenset(row.antenna for row in rows)
        else:
            setup = on_this_bench = equipment.setup_for(rows, test.measurement)
            fixed = on_this_bench.fixed
        groups.setdefault((test.measurement == "sar", not fixed, setup), []).append(test)
    return tuple(test for key in sorted(groups, key=lambda key: key[:2]) for test in groups[key])


def place_tests(tests: Sequence[PlannedTest], device: Device, equipment: Equipment) -> tuple[PlannedTest, ...]:
    """Fill in `base_station`, `obstacle` and `operator_steps` for these tests, run in this order."""
    walk = _Walk(tests, device, equipment)
    return tuple(walk.place(test) for test in tests)


def _configurations(test: PlannedTest, device: Device) -> Configurations:
    return tuple(device.configuration(name) for name in test.configurations)


class _Walk:
    """Goes through a campaign as the runner will, and notes each step that falls to a person."""

    def __init__(self, tests: Sequence[PlannedTest], device: Device, equipment: Equipment) -> None:
        self._device, self._equipment = device, equipment
        self._by_hand = equipment.control.needs_operator
        self._several = {
            "state": len({row.state for row in device.configurations}) > 1,
            "antenna": len(device.antennas) > 1,
        }
        self._setup: Setup | None = None
        self._known: dict[str, str] = {}
        self._steps: list[str] = []
        self._unchecked: dict[Setup, dict[str, Configuration]] = {}
        for test in tests if equipment.bench.rules.level_check else ():
            rows = _configurations(test, device)
            if test.measurement == "conducted" and not equipment.obstacle(rows, "conducted"):
                cabling = self._unchecked.setdefault(equipment.setup_for(rows, "conducted"), {})
                cabling.update({row.name: row for row in rows})

    def place(self, test: PlannedTest) -> PlannedTest:
        rows = _configurations(test, self._device)
        obstacle = self._equipment.obstacle(rows, test.measurement)
        base_station = self._equipment.base_station_for(rows, test.measurement)
        self._steps = []
        update: dict[str, object] = {"base_station": base_station, "obstacle": obstacle}
        if obstacle is None and base_station is not None:
            idles = test.kind not in _STARTUP_KINDS and self._by_hand("restart")
            self._prepare(test, rows, idles)
            self._carry_out(test, rows, base_station)
            if test.kind in KINDS:
                update["estimated_duration_s"] = usual_duration_s(test.kind, test.measurement) + idles * WINDOW_S
        return test.model_copy(update=update | {"operator_steps": tuple(self._steps)})

    def _prepare(self, test: PlannedTest, rows: Configurations, idles: bool) -> None:
        setup = self._equipment.setup_for(rows, test.measurement)
        if setup != self._setup and not (self._setup is None and setup.fixed):
            self._steps.append(f"Before: {setup.instruction}")
            self._known.clear()
        self._setup = setup
        if test.measurement == "sar":
            self._with_tas_off("Before, for the SAR reference", rows[:1])
            if self._equipment.bench.sar is not None and self._equipment.bench.sar.external is not None:
                self._steps.append("Before: Scan, and start recording, in the SAR system's own software.")
        elif unchecked := self._unchecked.pop(setup, None):
            self._with_tas_off("Before, for the level check", tuple(unchecked.values()))
        if not idles:
            self._act("Before", "restart", "Restart the device.")
            self._known.clear()
        self._enter("Before", rows[0])

    def _carry_out(self, test: PlannedTest, rows: Configurations, base_station: str) -> None:
        call_steps = self._equipment.base_stations[base_station].operator_steps(rows, test.kind == "drop")
        self._steps += [f"At {base_station}: {step}" for step in call_steps]
        for row in rows[1:]:
            self._enter(_AT_THE_SWITCH if test.kind in KINDS else "During the test", row)
        if test.measurement == "sar":
            self._with_tas_off("After, for the SAR reference", ())
            if self._equipment.bench.sar is not None and self._equipment.bench.sar.external is not None:
                self._steps.append("After: Export the recording from the SAR system's own software.")

    def _with_tas_off(self, when: str, rows: Configurations) -> None:
        self._act(when, "tas-off", "Switch TAS off.")
        for row in rows:
            self._enter(when, row)
        self._act(when, "tas-on", "Switch TAS on.")

    def _enter(self, when: str, row: Configuration) -> None:
        settings: dict[DeviceAction, str] = {"state": row.state, "antenna": row.antenna}
        for action, value in settings.items():
            if self._several[action] and self._known.get(action) != value:
                self._act(when, action, f"Set the {action} to {value}.")
                self._known[action] = value

    def _act(self, when: str, action: DeviceAction, text: str) -> None:
        if not self._by_hand(action):
            return
        if self._steps and self._steps[-1].startswith(f"{when}: "):
            self._steps[-1] += f" {text}"
        else:
            self._steps.append(f"{when}: {text}")
