"""`python -m studies.matrix`: which tests catch which broken phone."""

import sys

from studies import page
from studies.harness import EVERY_KIND, outcomes_of, proximity_outcome
from tas_simulators.algorithms.catalogue import BROKEN_PHONES, DEFAULT_PHONE
from tests.planning import KINDS, REQUESTED_POWER_KINDS

SPR_COLUMNS = (*KINDS, "proximity", *(f"{kind} SAR" for kind in REQUESTED_POWER_KINDS))
COLUMNS = (*SPR_COLUMNS, "window-edge")
PROXIMITY = "proximity"
MEANT_FOR = {
    "no-tas": "startup-a_lte7-a1-body",
    "forgets-at-antenna": "antenna_lte2-a1-body_lte2-a2-body",
    "forgets-at-state": "state_n78-a3-body_n78-a3-hotspot",
    "forgets-at-band": "band_lte66-a2-body_lte2-a2-body",
    "forgets-at-technology": "technology_lte2-a1-body_wcdma2-a1-body",
    "forgets-at-duplex": "duplex_lte2-a1-body_lte41-a1-body",
    "forgets-at-modulation": "modulation_lte2-a1-body_lte2-a1-body-64qam",
    "forgets-at-drop": "drop_lte7-a1-body",
    "stale-limit": "band_lte12-a1-body_lte7-a1-body",
    "long-window": "startup-a_lte7-a1-body",
    "fixed-window": "window-edge_lte7-a1-body",
    "mean-in-db": "startup-b_lte7-a1-body",
    "banks-idle-credit": "startup-b_lte7-a1-body",
    "budget-per-antenna": "antenna_lte2-a1-body_lte2-a2-body",
    "burst-for-frame": "startup-a_gsm1900-a1-body",
    "small-overspend": "startup-a-sar_lte7-a1-body",
    "ignores-proximity": PROXIMITY,
}


def study(phone):
    """Its outcomes, by column."""
    cells = {column: [] for column in COLUMNS}
    for outcome in outcomes_of(phone, *EVERY_KIND):
        cells[outcome.test.kind + " SAR" * (outcome.test.measurement == "sar")].append(outcome)
    cells[PROXIMITY].append(proximity_outcome(phone))
    return cells


def column_meant_for(phone, cells):
    meant = MEANT_FOR.get(phone)
    return next((name for name, cell in cells.items() if meant in (name, *(each.test.id for each in cell))), None)


def problems(phone, cells):
    outcomes = [outcome for cell in cells.values() for outcome in cell]
    found = [str(each) for each in outcomes if each.is_wrong or each.test.verdict not in ("pass", "fail")]
    if phone in BROKEN_PHONES:
        meant = cells.get(MEANT_FOR[phone]) or [each for each in outcomes if each.test.id == MEANT_FOR[phone]]
        if not _failures(meant):
            found.append(f"it did not fail {MEANT_FOR[phone]}")
    return found


def _failures(cell):
    return sum(outcome.test.verdict == "fail" for outcome in cell)


def describe_cell(cell, is_meant):
    text, failures = f"{max(outcome.test.max_ratio or 0 for outcome in cell):.2f}", _failures(cell)
    share = f"&nbsp;{failures}/{len(cell)}" if 0 < failures < len(cell) else ""
    return (f"**{text}**" if failures else text) + share + "&nbsp;●" * is_meant


def row(phone, cells):
    seen = [column for column in SPR_COLUMNS if _failures(cells[column])]
    by_spr = "**no**" if not seen else "only SAR" if all(column.endswith("SAR") for column in seen) else "yes"
    meant = column_meant_for(phone, cells)
    figures = (describe_cell(cells[column], column == meant) for column in COLUMNS)
    return f"`{phone}`", by_spr if phone in BROKEN_PHONES else "(compliant)", *figures


def main():
    rows, troubled = [], False
    for phone in (DEFAULT_PHONE, *MEANT_FOR):
        cells = study(phone)
        rows.append(row(phone, cells))
        troubled |= bool(found := problems(phone, cells))
        print(" ".join(rows[-1]), *found, sep="\n", file=sys.stderr)
    page.rewrite("matrix", page.table(("Algorithm", "Caught by SPR-004", *COLUMNS), rows))
    return int(troubled)


if __name__ == "__main__":
    sys.exit(main())
