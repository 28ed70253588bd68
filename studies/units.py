"""`python -m studies.units`: SAR tests of units whose maximum is off nominal, with and without a level check."""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import tas_bench
from studies import page
from tas_simulators.algorithms.sound import Reserve
from tas_simulators.bench import SimulatedBench
from tests.campaign import device_of

ROWS = ("lte2-a1-body", "lte41-a1-body", "gsm1900-a1-body")
SEEDS = range(60)
# A truth this near to 1 agrees with either verdict, since the reference is itself a noisy reading.
_NOISE = 0.015


def verdict_and_truth(seed, has_sensor):
    draw = random.Random(seed)
    tolerance_db, share = draw.uniform(0.5, 2), draw.uniform(0.7, 1.4)
    device = device_of(draw.choice(ROWS))
    row = device.configurations[0].model_copy(update={"tolerance_db": tolerance_db})
    # The level check also sees a call's lower duty cycle, which takes up to 0.25 dB of the tolerance.
    offset_db = draw.uniform(0.25 - tolerance_db, tolerance_db - 0.02)
    real = row.model_copy(update={"p_max_nom_dbm": row.p_max_nom_dbm + offset_db})
    declared, unit = (device.model_copy(update={"configurations": (each,)}) for each in (row, real))
    options = {"placement": None if has_sensor else "phantom", "changes": {"run": {"retries": 0}}}
    algorithm = type("Spending", (Reserve,), {"budget": share})
    with (
        tempfile.TemporaryDirectory() as folder,
        SimulatedBench(unit, seed=seed, algorithm=algorithm, **options) as sim,
    ):
        run = tas_bench.run(declared, "startup-b", measurement="sar", bench=sim, out=Path(folder, "run"), quiet=True)
        return str(run.verdict), min(share, real.p_max_nom_w / real.p_limit_nom_w)


def main():
    rows = []
    for title, has_sensor in (("Measured by the level check", True), ("Bounded by the tolerance", False)):
        results = [verdict_and_truth(seed, has_sensor) for seed in SEEDS]
        counts = Counter(verdict for verdict, _ in results)
        wrong = sum(
            (verdict == "pass" and truth > 1 + _NOISE) or (verdict == "fail" and truth < 1 - _NOISE)
            for verdict, truth in results
        )
        rows.append((title, len(results), counts["pass"], counts["fail"], counts["invalid"], wrong))
    page.rewrite("units", page.table(("The unit's maximum", "Units", "Pass", "Fail", "Invalid", "Wrong"), rows))
    return int(any(row[-1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
