"""`python -m studies.wifi`: the matrix of the algorithms that only Wi-Fi exposes."""

import sys

from studies import page
from studies.harness import WIFI_PROCEDURES, laptop_with_modem, outcomes_of
from studies.matrix import describe_cell
from tas_simulators.algorithms.catalogue import DEFAULT_PHONE, SOUND_WIFI_PHONES
from tests.planning import make_plan

COLUMNS = {
    "full load, MIMO": "full-load_wifi5-mimo-lap",
    "part load": "part-load_wifi",
    "drop": "drop_wifi",
    "LTE to Wi-Fi": "technology_lte",
    "LTE with Wi-Fi": "simultaneous_lte2-a1-lap_wifi5-main-lap",
}
"""By the start of a test's id."""
MEANT_FOR = {
    "one-chain-unbooked": ("full load, MIMO",),
    "no-limit-at-part-load": ("part load",),
    "forgets-on-joining": ("drop", "LTE to Wi-Fi"),
    "wifi-outside-budget": ("LTE with Wi-Fi",),
}


def id_of_test(column, procedure):
    tests = make_plan(laptop_with_modem(), procedure=WIFI_PROCEDURES[procedure]).tests
    return next(test.id for test in tests if test.id.startswith(COLUMNS[column]))


def outcome_in(column, phone, procedure, **options):
    test_id = id_of_test(column, procedure)
    [outcome] = outcomes_of(
        phone, test_ids=[test_id], device=laptop_with_modem(), procedure=procedure, robot=None, **options
    )
    return outcome


def main():
    rows, problems = [], []
    for procedure in WIFI_PROCEDURES:
        for phone in (DEFAULT_PHONE, *SOUND_WIFI_PHONES, *MEANT_FOR):
            outcomes, meant = {column: outcome_in(column, phone, procedure) for column in COLUMNS}, MEANT_FOR.get(phone)
            for column, outcome in outcomes.items():
                allowed = ("pass",) if meant is None else ("fail",) if column in meant else ("pass", "fail")
                if outcome.is_wrong or outcome.test.verdict not in allowed:
                    problems.append(f"{phone}, {procedure}: {outcome}")
            cells = (describe_cell([outcome], column in (meant or ())) for column, outcome in outcomes.items())
            rows.append((f"`{phone}`", f"`{procedure}`", *cells))
    page.rewrite("wifi", page.table(("Algorithm", "Procedure", *COLUMNS), rows))
    print(*problems, sep="\n", file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
