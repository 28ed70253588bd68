"""How much of a hunt's time goes to the algorithm under test, and whether it keeps to its budget."""

import json
import os

from benchmarks.measuring import ROOT, TAS_BENCH, Figure, run, scratch


def hunt(size):
    budget_s = size.of(20, 10)
    options = ("--sim-algorithm", "reserve", "--budget", f"{budget_s}s", "--seed", 1, "--json")
    with scratch() as folder:
        before = os.times()
        usage = run(*TAS_BENCH, "hunt", ROOT / "studies" / "dozen.csv", "--out", folder, *options)
        # With its workers. Windows does not count those, so there the share reads too high.
        cpu_s = max(sum(os.times()[2:4]) - sum(before[2:4]), usage.cpu_s)
    found = json.loads(usage.output)
    share = found["algorithm_cpu_s"] / cpu_s
    yield Figure(
        f"`hunt --budget {budget_s}s` on twelve rows, with a compliant algorithm",
        f"{found['trials']} sequences in {usage.wall_s:.1f} s, with {share:.0%} of all CPU time inside the algorithm",
        "Within the budget, and 50% or more",
        share >= 0.5 and usage.wall_s <= budget_s,
    )
