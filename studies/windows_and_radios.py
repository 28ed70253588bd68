"""`python -m studies.windows_and_radios`: the matrix of the phones that one radio in 360 s does not expose."""

import sys

from studies import page
from studies.harness import outcomes_of, phone_with_pairs
from studies.matrix import describe_cell
from tas_simulators.algorithms.catalogue import DEFAULT_PHONE, TWO_RADIO_PHONES

_EN_DC = "simultaneous_lte2-a1-body_n78-a3-body"
COLUMNS = {
    "sequence-1, 100 s": ("fcc", "sequence-1_n25-a1-body"),
    "sequence-1, 60 s": ("fcc", "sequence-1_n78-a3-hotspot"),
    "drop, 60 s": ("fcc", "drop_n78-a3-hotspot"),
    "window, from 100 s": ("fcc", "window_n25-a1-body_n78-a3-body"),
    "window, from 60 s": ("fcc", "window_n78-a3-body_n25-a1-body"),
    "EN-DC": ("fcc", _EN_DC),
    "carrier aggregation": ("fcc", "simultaneous_lte7-a1-body_lte66-a2-body"),
    "EN-DC, SPR-004": ("spr-004", _EN_DC),
}
MEANT_FOR = {
    "keeps-360-s": "sequence-1, 100 s",
    "keeps-100-s": "sequence-1, 60 s",
    "forgets-at-window": "window, from 100 s",
    "flat-through-window": "window, from 100 s",
    **dict.fromkeys(TWO_RADIO_PHONES, "carrier aggregation"),
}


def outcome_in(column, phone, **options):
    procedure, test_id = COLUMNS[column]
    [outcome] = outcomes_of(
        phone, test_ids=[test_id], device=phone_with_pairs(), procedure=procedure, robot=None, **options
    )
    return outcome


def main():
    rows, problems = [], []
    for phone in (DEFAULT_PHONE, *MEANT_FOR):
        outcomes = {column: outcome_in(column, phone) for column in COLUMNS}
        for column, outcome in outcomes.items():
            allowed = ("fail",) if column == MEANT_FOR.get(phone) else ("pass", "fail")
            if outcome.is_wrong or outcome.test.verdict not in allowed:
                problems.append(f"{phone}: {outcome}")
        cells = (describe_cell([outcome], column == MEANT_FOR.get(phone)) for column, outcome in outcomes.items())
        rows.append((f"`{phone}`", *cells))
    page.rewrite("windows-and-radios", page.table(("Algorithm", *COLUMNS), rows))
    print(*problems, sep="\n", file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
