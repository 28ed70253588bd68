"""From a device table to the tests that section 6.2 requires."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tas_bench._base.errors import InputError
from tas_bench._model.base import Measurement
from tas_bench._model.device import Device
from tas_bench._model.plan import SWITCH_KINDS, Plan, PlannedTest
from tas_bench._planner.choice import Choice, as_tests
from tas_bench._planner.pins import checked_rows, read_pins
from tas_bench._planner.placing import in_running_order, place_tests
from tas_bench._planner.rows import Row, best_row, rows_of
from tas_bench._planner.shards import parse_shard, shard
from tas_bench._planner.single import choose_drop, choose_requested_power, why_this_row
from tas_bench._planner.switches import choose_switches

if TYPE_CHECKING:
    from tas_bench._bench.equipment import Equipment

__all__ = ["default_test", "make_plan", "parse_shard", "place_tests", "shard"]


def make_plan(device: Device, equipment: Equipment | None = None) -> Plan:
    """The whole campaign. The bench changes the order and how each test is run, never which tests there are."""
    rows = rows_of(device)
    pins = read_pins(device, rows)
    switches = choose_switches(device, rows, pins)
    choices = [*choose_requested_power(rows, pins), *switches.choices, *choose_drop(rows, pins)]
    tests = in_running_order(as_tests(choices, device), device, equipment)
    if equipment is not None:
        tests = place_tests(tests, device, equipment)
    return Plan(tests=tests, omitted=tuple(switches.omitted), warnings=tuple(switches.warnings))


def default_test(
    kind: str,
    device: Device,
    configuration_names: Sequence[str] | None = None,
    measurement: Measurement = "conducted",
) -> PlannedTest:
    """A test outside the plan, on the named configurations or else on the best ones for its kind."""
    rows = rows_of(device)
    chosen: tuple[Row, ...]
    if configuration_names:
        chosen, reason = checked_rows(device, rows, kind, configuration_names, measurement), "Asked for by name."
    elif kind in SWITCH_KINDS:
        switches = choose_switches(device, rows, [])
        planned = next((choice for choice in switches.choices if choice.kind == kind), None)
        if planned is None:
            why = next(omission.justification for omission in switches.omitted if omission.kind == kind)
            raise InputError(f"{device.name} has no configurations for a test of kind {kind!r}. {why}")
        chosen = checked_rows(device, rows, kind, [row.name for row in planned.rows], measurement)
        reason = planned.reason
    else:
        row = best_row(rows)
        chosen, reason = (row,), why_this_row(row, rows, "the table")
    return as_tests([Choice(kind, chosen, reason, measurement)], device)[0]
