"""`python -m studies.soak`: 200 tests with link and bench faults, then standing faults, two radios and Wi-Fi."""

import argparse
import faulthandler
import sys
from collections import Counter

from studies import page
from studies.soak_cases import AIMS, FIRST_TWO_RADIO_CASE, FIRST_WIFI_CASE, TRANSIENT_CASES, run_case
from tas_simulators.algorithms.catalogue import SOUND_PHONES

_HUNG_AFTER_WALL_S = 1800
_HEADING = (
    "Faults", "Algorithms", "Tests", "Retried", "`pass`", "`fail`", "Neither", "`pass` or `fail`", "Wrong", "Hung",
    "Left unsafe",
)  # fmt: skip


def row(faults, phones, cases):
    decided = sum(case.is_decided for case in cases)
    return (
        faults,
        phones,
        len(cases),
        sum(len(case.outcome.test.attempts) > 1 for case in cases if case.outcome),
        *(sum(case.verdict == verdict for case in cases) for verdict in ("pass", "fail")),
        len(cases) - decided,
        f"{decided / len(cases):.1%}",
        *(sum(getattr(case, flaw) for case in cases) for flaw in ("is_wrong", "hung", "left_unsafe")),
    )


def describe(cases):
    transient, standing = cases[:TRANSIENT_CASES], cases[TRANSIENT_CASES:]
    rows = [
        row("link and bench", "compliant", [case for case in transient if case.phone in SOUND_PHONES]),
        row("link and bench", "faulty", [case for case in transient if case.phone not in SOUND_PHONES]),
        row("**link and bench**", "**all**", transient),
        row("standing", "all", standing),
    ]
    undecided = Counter((AIMS[case.number][0], case.verdict) for case in transient if not case.is_decided)
    listed = "; ".join(f"{count} `{verdict}` after `{fault}`" for (fault, verdict), count in undecided.items())
    return f"{page.table(_HEADING, rows)}\n\nNeither, among the {len(transient)}: {listed or 'none'}."


def describe_groups(cases, group_of):
    groups = dict.fromkeys(map(group_of, cases))
    rows = [row(group, "all", [case for case in cases if group_of(case) == group]) for group in groups]
    undecided = (f"`{case.verdict}` after `{AIMS[case.number][0]}`" for case in cases if not case.is_decided)
    return f"{page.table(_HEADING, rows)}\n\nNeither: {'; '.join(undecided) or 'none'}."


def describe_two_radios(cases):
    return describe_groups(cases, lambda case: "`lost-leg`" if AIMS[case.number][0] == "lost-leg" else "others")


def describe_wifi(cases):
    return describe_groups(
        cases, lambda case: f"of `{driver}`" if (driver := AIMS[case.number][1]) else "of the device"
    )


PARTS = {
    "soak": (range(FIRST_TWO_RADIO_CASE), describe),
    "soak-two-radios": (range(FIRST_TWO_RADIO_CASE, FIRST_WIFI_CASE), describe_two_radios),
    "soak-wifi": (range(FIRST_WIFI_CASE, len(AIMS)), describe_wifi),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="run only these cases, and leave the page alone")
    parser.add_argument("--seed", type=int, default=0, help="any other than 0 leaves the page alone")
    for name, what in (("two-radios", "two radios"), ("wifi", "Wi-Fi and Bluetooth")):
        parser.add_argument(
            f"--{name}",
            dest="parts",
            action="append_const",
            const=f"soak-{name}",
            help=f"run only the cases with {what}",
        )
    arguments = parser.parse_args()
    parts = {name: PARTS[name] for name in arguments.parts or PARTS}
    cases = []
    for number in arguments.numbers or [number for numbers, _ in parts.values() for number in numbers]:
        faulthandler.dump_traceback_later(_HUNG_AFTER_WALL_S, exit=True)
        cases.append(run_case(number, arguments.seed))
        print(cases[-1], file=sys.stderr)
    if not arguments.numbers:
        show = (lambda study, text: print(text)) if arguments.seed else page.rewrite
        for name, (numbers, describe_part) in parts.items():
            show(name, describe_part([case for case in cases if case.number in numbers]))
        if "soak" in parts and sum(case.is_decided for case in cases[:TRANSIENT_CASES]) < 0.95 * TRANSIENT_CASES:
            return 1
    return int(any(case.is_wrong or case.hung or case.left_unsafe for case in cases))


if __name__ == "__main__":
    sys.exit(main())
