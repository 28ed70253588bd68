"""Frame patterns, and their agreement with a row's duty cycle."""

import math
from collections.abc import Mapping
from typing import TypeVar

from tas_bench.driver import Configuration
from tas_drivers._cellular.refusal import Unsupported

_Pattern = TypeVar("_Pattern")

DUTY_TOLERANCE_DB = 0.25
LTE_SPECIAL_SUBFRAMES_DB = 0.35
"""How far above its frame's an LTE TDD row's duty cycle may lie. SAR reports count the special subframes' uplink
symbols too, as in 43.3 % and 63.3 %, although the call sends no data in them."""
LTE_TDD_DUTY = {0: 0.6, 1: 0.4, 2: 0.2, 3: 0.3, 4: 0.2, 5: 0.1, 6: 0.5}
"""By UL/DL configuration (TS 36.211 table 4.2-2). Only uplink subframes carry the phone's data."""
GSM_DUTY = {slots: slots / 8 for slots in range(1, 5)}


def _mismatch_db(row: Configuration, duty_cycle: float) -> float:
    return abs(10 * math.log10(duty_cycle / row.duty_cycle)) if duty_cycle > 0 else math.inf


def require_duty(row: Configuration, duty_cycle: float, source: str) -> None:
    counts_special_subframes = (row.technology, row.duplex) == ("LTE", "TDD") and row.duty_cycle > duty_cycle
    allowed_db = LTE_SPECIAL_SUBFRAMES_DB if counts_special_subframes else DUTY_TOLERANCE_DB
    if (mismatch_db := _mismatch_db(row, duty_cycle)) > allowed_db + 1e-9:
        raise Unsupported(
            f"the table's duty cycle is {row.duty_cycle:.4g}, but {source} gives {duty_cycle:.4g}: "
            f"{mismatch_db:.2f} dB apart, and {allowed_db} dB is allowed"
        )


def choose_pattern(
    row: Configuration, duty_cycles: Mapping[_Pattern, float], what: str, fixed: _Pattern | None = None
) -> _Pattern:
    """The pattern that a setting fixes, or else the first of those nearest to the row's duty cycle."""
    if fixed is not None:
        require_duty(row, duty_cycles[fixed], f"the bench file's {what} ({fixed})")
        return fixed
    nearest = min(duty_cycles, key=lambda pattern: round(_mismatch_db(row, duty_cycles[pattern]), 9))
    require_duty(row, duty_cycles[nearest], f"the nearest {what} ({nearest})")
    return nearest


def choose_lte_pattern(row: Configuration, fixed: int | None) -> int | None:
    """The UL/DL configuration, or None for FDD."""
    if row.duplex == "TDD":
        return choose_pattern(row, LTE_TDD_DUTY, "UL/DL configuration", fixed)
    require_duty(row, 1.0, "an FDD call")
    return None
