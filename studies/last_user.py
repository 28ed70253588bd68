"""`python -m studies.last_user [SEEDS]`: whole campaigns on instruments that start from random settings.

It runs the example phone and a table like those of filed SAR reports, plain and lifelike by turns.
"""

import sys
from pathlib import Path

from studies import page
from studies.harness import WitnessedBench
from studies.sound import is_clean_pass
from tas_bench._inputs.device import load_device
from tests.campaign import EXAMPLES
from tests.drivers.base_stations.test_rs_last_user import CASES, assert_same_call

DEVICES = (EXAMPLES / "phone.toml", Path(__file__).with_name("filed.csv"))


def main(seeds=10):
    for model, legs in CASES:
        assert_same_call(model, legs, range(10 * seeds))
    print(f"{len(CASES)} kinds of call came out the same from {10 * seeds} starting states each")
    counts = {path: [0, 0] for path in DEVICES}
    for seed in range(1, seeds + 1):
        for path in DEVICES:
            with WitnessedBench(load_device(path), seed=seed, faults=["last-user"], lifelike=seed % 2 == 0) as bench:
                outcomes = bench.run()
            others = [each for each in outcomes if not is_clean_pass(each)]
            print(f"seed {seed}, {path.name}: {len(outcomes) - len(others)} of {len(outcomes)}", *others, sep="\n")
            counts[path][0] += len(outcomes)
            counts[path][1] += len(outcomes) - len(others)
    rows = [(f"`{path.relative_to(page.ROOT).as_posix()}`", seeds, *count) for path, count in counts.items()]
    page.rewrite("last-user", page.table(("Device", "Seeds", "Tests", "Passed at the first attempt"), rows))
    return int(any(tests != passed for tests, passed in counts.values()))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
