"""The commands that a user waits for: a simulated campaign, the plan and the help."""

import itertools
import json
import os
import random
from functools import partial

from benchmarks.environments import RELEASE, released
from benchmarks.measuring import ROOT, TABLE_HEAD, TAS_BENCH, Figure, growth, medians, run, scratch
from tests.bench.inputs.flagship import write_flagship

_PHONE = ROOT / "tas_bench" / "_example" / "phone.csv"
_BANDS = [("LTE", band) for band in (2, 4, 5, 7, 12, 13, 25, 66)] + [("WCDMA", 2), ("NR", "n66")]


def campaign(size):
    """Our plan has more tests than the release's, so the two are compared on the release's."""
    cores, only = os.cpu_count(), size.of((), ("--only", "startup-a"))
    their_plan = json.loads(run(*released(), "plan", _PHONE, "--json").output)["tests"]
    their_ids = [test["id"] for test in their_plan if not only or test["kind"] in only]

    def simulate(program, *options):
        def job(folder):
            usage = run(*program, "run", _PHONE, "--bench", "sim", "--out", folder, "--seed", 1, *options)
            usage.output = (folder / "summary.json").read_text(encoding="utf-8")
            return usage

        return job

    usages = medians(
        size.rounds,
        one=simulate(TAS_BENCH, *only),
        all=simulate(TAS_BENCH, "--jobs", cores, "--test", ",".join(their_ids)),
        theirs=simulate(released(), *only),
    )

    def of_each_test(name, key):
        return {test["id"]: test[key] for test in json.loads(usages[name].output)["tests"]}

    assert of_each_test("all", "verdict") == of_each_test("theirs", "verdict")
    assert of_each_test("all", "max_ratio").items() <= of_each_test("one", "max_ratio").items()
    usage, ours = usages["one"], json.loads(usages["one"].output)["tests"]
    bench_s, sar_count = sum(test["duration_s"] for test in ours), sum(test["measurement"] == "sar" for test in ours)
    speed = bench_s / usage.wall_s
    yield Figure(
        f"Simulated campaign of the example phone: {len(ours)} tests, {sar_count} of them SAR, {bench_s / 3600:.1f} h",
        f"{speed:.0f} times real time on one core, in {usage.describe()}",
        "1000 times or more, and under 400 MB",
        speed >= 1000 and usage.peak_mb < 400,
    )
    gain = usages["theirs"].wall_s / usages["all"].wall_s
    yield Figure(
        f"The {len(their_ids)} tests that {RELEASE} plans, with `--jobs {cores}`, beside that release",
        f"{gain:.2f} times its speed: {usages['all'].describe()} against {usages['theirs'].describe()}",
        "2.5 times or more",
        gain >= 2.5,
    )


def plan(size):
    few = size.of(1000, 100)
    with scratch() as tables:
        jobs = {
            name: partial(_plan, _write_table(tables / f"{name}.csv", count))
            for name, count in (("small", few), ("large", 10 * few))
        }
        yield growth(f"`plan`, from {few} rows to {10 * few}", **medians(size.rounds, **jobs))
        usage = medians(size.rounds, flagship=partial(_plan, write_flagship(tables)[0]))["flagship"]
    work = "`plan` of a wide workbook with 30 bands, 6 antennas and 5 states"
    yield Figure(work, f"{usage.wall_s:.1f} s", "Under 3 s", usage.wall_s < 3)


def help_text(size):
    usage = medians(3 * size.rounds, help=lambda _: run(*TAS_BENCH, "--help"))["help"]
    yield Figure("`tas-bench --help`", f"{usage.wall_s:.2f} s", "Under 0.3 s", usage.wall_s < 0.3)


def _plan(table, _):
    return run(*TAS_BENCH, "plan", table, "--json")


def _write_table(path, count):
    """Ten bands on five antennas with two modulations, in as many states as it takes."""
    draw = random.Random(1)
    rows = itertools.product(range(count // 100), _BANDS, range(5), ("QPSK", "16QAM"))
    lines = (
        f"row{number},{technology},{band},FDD,{modulation},A{antenna},state{state},"
        f"23.5,{draw.uniform(17, 25):.1f},1,{draw.uniform(0.4, 1.2):.2f},1\n"
        for number, (state, (technology, band), antenna, modulation) in enumerate(rows)
    )
    path.write_text(TABLE_HEAD + "".join(lines), encoding="utf-8")
    return path
