"""`python -m studies.hunting [PART...]`: what SPR-004, the stress night and `hunt` each catch."""

import argparse
import sys
import tempfile
from functools import cache
from pathlib import Path

import tas_bench
from studies import mutants, page
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._procedures.finding import find_procedure
from tas_simulators.algorithms import catalogue

BUDGET_S = 30
# The same seed gives the same trials, so a short hunt that finds a fault saves the long one.
_QUICK_TRIALS = 200
# Fewer than two idle cores try in 30 s. A count, unlike a time, gives the same result on a busy computer.
_TRIALS_IN_THE_BUDGET = 1000


@cache
def dozen(file="dozen.csv"):
    return tas_bench.load_device(Path(__file__).with_name(file))


def campaign(phone, procedure, seed, device=None):
    """The conducted tests, until the first that does not pass."""
    with tempfile.TemporaryDirectory() as folder:
        return start_run(
            device or dozen(), "sim", Path(folder), Selection(measurement="conducted"), RunOptions(fail_fast=True),
            procedure=find_procedure(procedure), seed=seed, algorithm=phone,
        )  # fmt: skip


def hunt(phone, seed, device=None, procedure="spr-004", **limit):
    """What it found, and whether its script fails the phone again with another seed."""
    device, options = device or dozen(), {"procedure": procedure, "quiet": True}
    with tempfile.TemporaryDirectory() as folder:
        found = tas_bench.hunt(device, phone, out=folder, seed=seed, **limit, **options)
        if not found.exceeded:
            return found, False
        again = tas_bench.run(
            device, found.script, bench="sim", out=Path(folder, "again"), algorithm=phone, seed=seed + 1, **options
        )
        return found, again.verdict == "fail"


def _cell(summary):
    worst = max(summary.tests, key=lambda test: (test.verdict == "fail", test.max_ratio or 0))
    return f"**{worst.max_ratio:.2f}**" if summary.verdict == "fail" else f"{summary.verdict}, {worst.max_ratio:.2f}"


def _told(*row):
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def subtle(arguments):
    rows, met = [], True
    for name, phone in catalogue.SUBTLE_PHONES.items():
        found, repeats = hunt(name, arguments.seed, budget_s=BUDGET_S)
        met &= repeats
        cells = [_cell(campaign(name, procedure, arguments.seed)) for procedure in ("spr-004", "stress")]
        ratio = f"{found.max_ratio:.2f}"
        rows.append(_told(f"`{name}`", phone.description, *cells, f"**{ratio}**" if repeats else ratio))
    page.rewrite("subtle", page.table(("Algorithm", "Fault", "SPR-004", "Stress night", "`hunt`"), rows))
    return met


def broken(arguments):
    """`small-overspend` cannot exceed its conducted limit."""
    missed, names = [], [name for name in catalogue.BROKEN_PHONES if name != "small-overspend"]
    for name in names:
        procedure = "fcc" if name in catalogue.WINDOW_PHONES else "spr-004"
        declares = name in catalogue.TWO_RADIO_PHONES or name == "ignores-proximity"
        found, repeats = hunt(
            name, arguments.seed, dozen("dozen.toml") if declares else None, procedure, budget_s=BUDGET_S
        )
        _told(name, f"{found.max_ratio:.2f}", found.trials, repeats)
        missed += [f"`{name}`"] * (not repeats)
    but = f" It missed {', '.join(missed)}." if missed else ""
    page.rewrite("hunt-broken", f"`hunt` found the fault in {len(names) - len(missed)} of these {len(names)}.{but}")
    return not missed


def mutated(arguments):
    """A mutant is known to be breakable if either method fails it through the real drivers."""
    device, by_hunt, by_night, missed = dozen("moves.toml"), [], [], []
    for number in range(arguments.mutants):
        mutant = mutants.draw(arguments.seed, number, device)
        by_night.append(campaign(mutant, "stress", arguments.seed, device).verdict == "fail")
        limits = ({"trials": _QUICK_TRIALS}, {"trials": _TRIALS_IN_THE_BUDGET})
        by_hunt.append(any(_is_found(mutant, arguments.seed, device, limit) for limit in limits))
        _told(mutant, by_hunt[-1], by_night[-1])
        if not (by_hunt[-1] and by_night[-1]):
            who = "Only `hunt`" if by_hunt[-1] else "Only the stress night" if by_night[-1] else "Neither"
            missed.append(f"- {who} caught this one: {mutant}.")
    breakable = sum(map(max, by_hunt, by_night))
    shares = (f"{sum(each)} ({sum(each) / breakable:.0%})" for each in (by_hunt, by_night))
    heading = ("Seed", "Mutants", "Known to be breakable", "Caught by `hunt`", "Caught by the stress night")
    table = page.table(heading, [(arguments.seed, arguments.mutants, breakable, *shares)])
    page.rewrite("mutants", "\n\n".join([table, "\n".join(missed)]).strip())
    return sum(by_hunt) >= 0.95 * breakable and sum(by_night) >= 0.8 * breakable


def _is_found(phone, seed, device, limit):
    with tempfile.TemporaryDirectory() as folder:
        return tas_bench.hunt(device, phone, out=folder, seed=seed, procedure="stress", quiet=True, **limit).exceeded


def sound(arguments):
    rows, met = [], True
    for name in catalogue.SOUND_PHONES:
        hunts = [hunt(name, seed, trials=arguments.trials)[0] for seed in range(1, arguments.seeds + 1)]
        night = campaign(name, "stress", arguments.seed)
        met &= night.verdict == "pass" and not any(found.exceeded for found in hunts)
        accused, highest = sum(found.exceeded for found in hunts), max(found.max_ratio for found in hunts)
        rows.append(_told(f"`{name}`", f"{len(hunts)} × {arguments.trials}", accused, f"{highest:.3f}", _cell(night)))
    heading = ("Algorithm", "Hunts × trials", "False findings", "Highest ratio", "Stress night")
    page.rewrite("hunt-sound", page.table(heading, rows))
    return met


PARTS = {"subtle": subtle, "broken": broken, "mutants": mutated, "sound": sound}


def main():
    parser = argparse.ArgumentParser(prog="python -m studies.hunting", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seed", type=int, default=2027, help="the stress night was designed with seeds 1 and 2026")
    parser.add_argument("--mutants", type=int, default=len(mutants.TRIGGERS))
    parser.add_argument("--seeds", type=int, default=10, help="of the hunts on each sound phone")
    parser.add_argument("--trials", type=int, default=400, help="of each of those")
    arguments = parser.parse_args()
    met = [PARTS[name](arguments) for name in arguments.parts or PARTS]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
