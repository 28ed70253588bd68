"""ISED SPR-004, issue 1. `kinds` says what each test of 6.2 is, `single` and `switches` which rows it gets."""

from collections.abc import Sequence
from dataclasses import replace

from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.choice import Choice, Choices, Procedure
from tas_bench._planner.rows import Candidate, describe_gap
from tas_bench._planner.together import choose_simultaneous
from tas_bench._procedures.spr004.hosts import add_for_host
from tas_bench._procedures.spr004.kinds import RULEBOOK
from tas_bench._procedures.spr004.shortcuts import shortcuts
from tas_bench._procedures.spr004.single import choose_drop, choose_requested_power, choose_single
from tas_bench._procedures.spr004.switches import choose_switches


def _choose(device: Device, rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook) -> Choices:
    pins = [replace(pin, reason=pin.reason + "".join(map(_off_range, pin.rows))) for pin in pins]
    chosen = choose_switches(device, rows, pins)
    chosen.choices = [*choose_requested_power(rows, pins), *chosen.choices, *choose_drop(rows, pins)]
    why = "SPR-004 asks that simultaneous transmission be considered (6.1, 6.2.3, 8.2.4), and gives no steps for it."
    chosen.choices += choose_simultaneous(device, rows, why)
    return chosen


def _off_range(row: Candidate) -> str:
    return f" {row.name} is outside the range of 2 to 4 dB: {describe_gap(row)}." if row.off_range_udb else ""


SPR_004 = Procedure(
    rulebook=RULEBOOK,
    choose=_choose,
    choose_single=choose_single,
    add_for_host=add_for_host,
    shortcuts=shortcuts,
    form=f"{__name__}.form:FORM",
)
