"""`python -m studies.lifelike`: sound and broken phones as units with the blemishes of real ones."""

import itertools
import random
import sys

from studies import matrix, page, windows_and_radios
from studies.harness import outcomes_of, phone_with_pairs, proximity_outcome
from studies.sound import SEEDS, is_clean_pass
from tas_bench._model.device import TasImplementation
from tas_simulators.algorithms.catalogue import BROKEN_PHONES, PAUSING_PHONES, SOUND_PHONES
from tests.planning import make_plan

BROKEN_SEEDS = (1, 2)


def meant_outcome(phone, seed):
    if phone in windows_and_radios.MEANT_FOR:
        return windows_and_radios.outcome_in(windows_and_radios.MEANT_FOR[phone], phone, seed=seed, lifelike=True)
    if matrix.MEANT_FOR[phone] == matrix.PROXIMITY:
        return proximity_outcome(phone, seed, lifelike=True)
    [outcome] = outcomes_of(phone, test_ids=[matrix.MEANT_FOR[phone]], seed=seed, lifelike=True)
    return outcome


def sound_outcomes():
    device, by_kind = phone_with_pairs(), {}
    pausing = device.model_copy(update={"tas": TasImplementation(longest_pause_s=10)})
    for test in make_plan(device).tests:
        by_kind.setdefault((test.kind, test.measurement), []).append(test.id)
    phones = list(SOUND_PHONES | PAUSING_PHONES)
    for seed, (number, ids) in itertools.product(SEEDS, enumerate(by_kind.values())):
        phone, test_id = phones[(seed + number) % len(phones)], random.Random(f"{seed} {number}").choice(ids)
        declared = pausing if phone in PAUSING_PHONES else device
        [outcome] = outcomes_of(phone, test_ids=[test_id], device=declared, seed=seed, lifelike=True)
        yield phone, seed, outcome


def _row(title, results, is_right):
    outcomes = [outcome for _, _, outcome in results]
    for phone, seed, outcome in results:
        if not is_right(outcome):
            print(f"{phone}, seed {seed}: {outcome}", file=sys.stderr)
    ratios = [outcome.test.max_ratio or 0 for outcome in outcomes]
    wrong = sum(outcome.is_wrong for outcome in outcomes)
    return (
        title,
        len(outcomes),
        sum(map(is_right, outcomes)),
        wrong,
        f"{min(ratios, key=lambda ratio: abs(ratio - 1)):.3f}",
    )


def main():
    broken = [(phone, seed, meant_outcome(phone, seed)) for seed in BROKEN_SEEDS for phone in BROKEN_PHONES]
    rows = [
        _row("Compliant, must pass at the first attempt", list(sound_outcomes()), is_clean_pass),
        _row("Faulty, must fail", broken, lambda outcome: outcome.test.verdict == "fail" and not outcome.is_wrong),
    ]
    heading = "Algorithms", "Tests", "As required", "Wrong", "Ratio nearest to 1"
    page.rewrite("lifelike", page.table(heading, rows))
    return int(any(tests != right for _, tests, right, *_ in rows))


if __name__ == "__main__":
    sys.exit(main())
