"""`python -m studies.wifi_catches`: does each test of Wi-Fi and Bluetooth fail the faults that its `catches` lists?"""

import sys
from collections import Counter
from functools import partial

from studies import page
from studies.harness import WIFI_PROCEDURES, laptop_with_modem, outcomes_of
from studies.tables import ForgetsIn, StaleAt
from tests.planning import make_plan

FAULTS = ("no-tas", "lost-history", "stale-limit", "own-budget")


def phone_with(fault, test):
    if fault == "lost-history" and not test.budget:
        return partial(ForgetsIn, laptop_with_modem().configuration(test.configurations[:2][-1]).technology)
    if fault == "stale-limit":
        return partial(StaleAt, "window_s" if test.kind == "window" else test.kind)
    return {"lost-history": "forgets-at-leg-dropped", "own-budget": "budget-per-radio"}.get(fault, fault)


def claims(procedure):
    """Each conducted test that has such a radio, with each fault that it is said to catch."""
    device = laptop_with_modem()
    for test in make_plan(device, procedure=WIFI_PROCEDURES[procedure]).tests:
        radios = {device.configuration(name).radio for name in test.configurations}
        if test.measurement == "conducted" and radios != {"cellular"}:
            yield from ((test, fault) for fault in test.catches)


def outcome_of(test, fault, procedure):
    options = {"device": laptop_with_modem(), "procedure": procedure, "robot": None}
    [outcome] = outcomes_of(phone_with(fault, test), test_ids=[test.id], **options)
    return outcome


def main():
    rows, problems = [], []
    for procedure in WIFI_PROCEDURES:
        tried, failed = Counter(), Counter()
        for test, fault in claims(procedure):
            outcome = outcome_of(test, fault, procedure)
            tried[fault] += 1
            failed[fault] += (is_caught := outcome.test.verdict == "fail" and not outcome.is_wrong)
            if not is_caught:
                problems.append(f"{procedure}, {fault}: {outcome}")
        rows.append((f"`{procedure}`", *(f"{failed[fault]} of {tried[fault]}" for fault in FAULTS)))
    print(*problems, sep="\n", file=sys.stderr)
    page.rewrite("wifi-catches", page.table(("Procedure", *(f"`{fault}`" for fault in FAULTS)), rows))
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
