"""`python -m studies.sound`: every sound phone, in every test, over ten seeds."""

import sys

from studies import page
from studies.harness import EVERY_KIND, outcomes_of, proximity_outcome
from tas_simulators.algorithms.catalogue import SOUND_PHONES
from tests.campaign import example

SEEDS = range(1, 11)


def is_clean_pass(outcome):
    """A retry would hide a needless invalid."""
    return [attempt.verdict for attempt in outcome.test.attempts] == ["pass"] and not outcome.is_wrong


def _row(phone, outcomes):
    def highest(measurement):
        return max(each.test.max_ratio or 0 for each in outcomes if each.test.measurement == measurement)

    error = max(abs((each.test.max_ratio or 0) / each.true_ratios[-1] - 1) for each in outcomes)
    passed = sum(map(is_clean_pass, outcomes))
    return f"`{phone}`", len(outcomes), passed, f"{highest('conducted'):.3f}", f"{highest('sar'):.3f}", f"{error:.2%}"


def main():
    outcomes = {phone: [] for phone in SOUND_PHONES}
    for seed in SEEDS:
        for phone, so_far in outcomes.items():
            new = [
                *outcomes_of(phone, *EVERY_KIND, device=example("module"), seed=seed),
                proximity_outcome(phone, seed),
            ]
            so_far += new
            others = [each for each in new if not is_clean_pass(each)]
            print(f"seed {seed}, {phone}: {len(new) - len(others)} of {len(new)}", *others, sep="\n", file=sys.stderr)
    heading = "Algorithm", "Tests", "Passed at the first attempt", "Highest ratio, conducted", "Highest ratio, SAR"
    page.rewrite("sound", page.table((*heading, "Furthest from the truth"), [_row(*each) for each in outcomes.items()]))
    return 0 if all(is_clean_pass(each) for found in outcomes.values() for each in found) else 1


if __name__ == "__main__":
    sys.exit(main())
