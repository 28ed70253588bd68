"""`python -m studies.hunting [PART...]`: what SPR-004, the stress night and `hunt` each catch."""

import argparse
import itertools
import sys
import tempfile
from functools import cache
from pathlib import Path

import tas_bench
from studies import mutants, page
from studies.replaying import Baseline, worst_of
from studies.witnesses import witness
from tas_bench._hunt.hunting import Hunter
from tas_bench._hunt.searching import TRIALS_WITHOUT_GAIN
from tas_bench._procedures.finding import find_procedure
from tas_simulators.algorithms import catalogue

# Fewer than two idle cores try in 30 s. A count, unlike a time, gives the same result on a busy computer.
TRIALS = 1000


@cache
def dozen(file="dozen.csv"):
    return tas_bench.load_device(Path(__file__).with_name(file))


def hunt(phone, seed, device=None, procedure="spr-004", trials=TRIALS):
    """What it found, and whether its script fails the phone again with another seed.

    It stops at the first finding. Only if that does not hold does it search on for a larger one, as the command does.
    """
    device = device or dozen()
    for trials_without_gain in (0, TRIALS_WITHOUT_GAIN):
        with tempfile.TemporaryDirectory() as folder:
            rules = find_procedure(procedure)
            hunter = Hunter(device, rules, phone, Path(folder), seed, lambda line: None, False, trials_without_gain)
            found = hunter.hunt(None, trials)
            repeats = found.exceeded and _fails(phone, found.script, seed + 1, device, procedure)
        if repeats or found.trials == trials:
            break
    return found, repeats


def _fails(phone, script, seed, device, procedure):
    with tempfile.TemporaryDirectory() as folder:
        options = {"bench": "sim", "out": folder, "procedure": procedure, "seed": seed, "quiet": True}
        return tas_bench.run(device, script, algorithm=phone, **options).verdict == "fail"


def _cell(result):
    return f"**fail** in `{result.kind}`" if result.verdict == "fail" else f"{result.verdict}, {result.max_ratio:.2f}"


def _told(*row):
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def subtle(arguments):
    make_sound, rows, met = catalogue.SOUND_PHONES["reserve"].make, [], True
    baselines = [Baseline(make_sound, dozen(), procedure, arguments.seed) for procedure in ("spr-004", "stress")]
    for name, phone in catalogue.SUBTLE_PHONES.items():
        found, repeats = hunt(name, arguments.seed)
        met &= repeats
        cells = [_cell(baseline.worst_result(phone.make)) for baseline in baselines]
        cells.append(f"**fail** within {found.trials} trials" if repeats else f"pass, {found.max_ratio:.2f}")
        rows.append(_told(f"`{name}`", phone.description, *cells))
    page.rewrite("subtle", page.table(("Algorithm", "Fault", "SPR-004", "Stress night", "`hunt`"), rows))
    return met


def broken(arguments):
    """`small-overspend` cannot exceed its conducted limit."""
    missed, names = [], [name for name in catalogue.BROKEN_PHONES if name != "small-overspend"]
    for name in names:
        procedure = "fcc" if name in catalogue.WINDOW_PHONES else "spr-004"
        declares = name in catalogue.TWO_RADIO_PHONES or name == "ignores-proximity"
        found, repeats = hunt(name, arguments.seed, dozen("dozen.toml") if declares else None, procedure)
        _told(name, f"{found.max_ratio:.2f}", found.trials, repeats)
        missed += [f"`{name}`"] * (not repeats)
    but = f" It missed {', '.join(missed)}." if missed else ""
    page.rewrite("hunt-broken", f"`hunt` found the fault in {len(names) - len(missed)} of these {len(names)}.{but}")
    return not missed


def mutated(arguments):
    """A mutant is known to be breakable if the night or its witness fails it. `hunt` has no say in that."""
    device, seed = dozen("moves.toml"), arguments.seed
    drawn = [mutants.draw(seed, number, device) for number in range(arguments.mutants)]
    by_night, by_hunt, known = set(), set(), set()
    for base, own in itertools.groupby(sorted(drawn, key=lambda each: each.base), lambda each: each.base):
        night = Baseline(catalogue.SOUND_PHONES[base].make, device, "stress", seed)
        if (worst := worst_of(night.results.values())).verdict != "pass":
            raise RuntimeError(f"the night does not pass {base} itself: {worst}")
        for mutant in own:
            if (result := night.worst_result(mutant)).verdict == "fail":
                by_night.add(mutant)
            if mutant in by_night or _fails(mutant, witness(mutant, device), seed, device, "stress"):
                known.add(mutant)
            found, repeats = hunt(mutant, seed, device, "stress")
            by_hunt |= {mutant} if repeats else set()
            _told(mutant, f"known: {mutant in known}", _cell(result), f"hunt: {repeats} in {found.trials} trials")
    # What only `hunt` breaks earns it nothing, and counts against the night.
    counts = [(len(by_hunt & known), len(known)), (len(by_night), len(known | by_hunt))]
    heading = ("Seed", "Mutants", "Known to be breakable", "Caught by `hunt`", "Caught by the stress night")
    shares = (f"{caught} of {among} ({caught / among:.0%})" for caught, among in counts)
    notes = (_note(each, each in known, each in by_hunt, each in by_night) for each in drawn)
    table = page.table(heading, [(seed, len(drawn), len(known), *shares)])
    page.rewrite("mutants", "\n\n".join([table, "\n".join(filter(None, notes))]).strip())
    return all(caught >= least * among for (caught, among), least in zip(counts, (0.95, 0.8), strict=True))


def _note(mutant, is_known, by_hunt, by_night):
    if by_hunt and by_night:
        return None
    who = "The night" if by_hunt else "`hunt`" if by_night else "Both" if is_known else "Both, and its witness,"
    return f"- {who} missed this one: {mutant}."


def sound(arguments):
    """The algorithms take turns, so that each seed has one night, and one hunt of twice the usual length."""
    device, rows, met = dozen("moves.toml"), [], True
    for seed, name in zip(range(1, arguments.seeds + 1), itertools.cycle(catalogue.SOUND_PHONES)):
        found, _ = hunt(name, seed, device, "stress", 2 * TRIALS)
        night = worst_of(Baseline(catalogue.SOUND_PHONES[name].make, device, "stress", seed).results.values())
        met &= night.verdict == "pass" and not found.exceeded
        verdict = "**fail**" if found.exceeded else "pass"
        rows.append(_told(seed, f"`{name}`", f"{verdict}, {found.max_ratio:.2f}", _cell(night)))
    page.rewrite("hunt-sound", page.table(("Seed", "Algorithm", "`hunt`", "Stress night"), rows))
    return met


PARTS = {"subtle": subtle, "broken": broken, "mutants": mutated, "sound": sound}


def main():
    parser = argparse.ArgumentParser(prog="python -m studies.hunting", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seed", type=int, default=2028, help="the moves were designed with seeds 1, 2026 and 2027")
    parser.add_argument("--mutants", type=int, default=2 * len(mutants.TRIGGERS))
    parser.add_argument("--seeds", type=int, default=10, help="of the hunts and nights on sound phones")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    met = [PARTS[name](arguments) for name in arguments.parts or PARTS]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
