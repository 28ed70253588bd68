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
    only, cores = size.of((), ("--only", "startup-a")), os.cpu_count()

    def simulate(program, *options):
        def job(folder):
            usage = run(*program, "run", _PHONE, "--bench", "sim", "--out", folder, "--seed", 1, *only, *options)
            usage.output = (folder / "summary.json").read_text(encoding="utf-8")
            return usage

        return job

    jobs = {"one": simulate(TAS_BENCH), "all": simulate(TAS_BENCH, "--jobs", cores), "theirs": simulate(released())}
    usages = medians(size.rounds, **jobs)
    tests = {name: json.loads(usage.output)["tests"] for name, usage in usages.items()}
    assert len({tuple((test["id"], test["verdict"]) for test in each) for each in tests.values()}) == 1
    assert [test["max_ratio"] for test in tests["one"]] == [test["max_ratio"] for test in tests["all"]]
    usage, ours = usages["one"], tests["one"]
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
        f"The same with `--jobs {cores}`, beside {RELEASE}",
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
