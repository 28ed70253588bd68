"""`python -m studies.soak`: 200 tests with link and bench faults, then the standing faults, then two radios."""

import argparse
import faulthandler
import sys
from collections import Counter

from studies import page
from studies.soak_cases import AIMS, FIRST_TWO_RADIO_CASE, TRANSIENT_CASES, run_case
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


def describe_two_radios(cases):
    lost = [case for case in cases if AIMS[case.number][0] == "lost-leg"]
    rows = [row("`lost-leg`", "all", lost), row("others", "all", [case for case in cases if case not in lost])]
    undecided = (f"`{case.verdict}` after `{AIMS[case.number][0]}`" for case in cases if not case.is_decided)
    return f"{page.table(_HEADING, rows)}\n\nNeither: {'; '.join(undecided) or 'none'}."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="run only these cases, and leave the page alone")
    parser.add_argument("--seed", type=int, default=0, help="any other than 0 leaves the page alone")
    parser.add_argument("--two-radios", action="store_true", help="run only the cases with two radios")
    arguments = parser.parse_args()
    cases = []
    for number in arguments.numbers or range(FIRST_TWO_RADIO_CASE * arguments.two_radios, len(AIMS)):
        faulthandler.dump_traceback_later(_HUNG_AFTER_WALL_S, exit=True)
        cases.append(run_case(number, arguments.seed))
        print(cases[-1], file=sys.stderr)
    if not arguments.numbers:
        show = (lambda study, text: print(text)) if arguments.seed else page.rewrite
        show("soak-two-radios", describe_two_radios([case for case in cases if case.number >= FIRST_TWO_RADIO_CASE]))
        if not arguments.two_radios:
            show("soak", describe(cases[:FIRST_TWO_RADIO_CASE]))
            if sum(case.is_decided for case in cases[:TRANSIENT_CASES]) < 0.95 * TRANSIENT_CASES:
                return 1
    return int(any(case.is_wrong or case.hung or case.left_unsafe for case in cases))


if __name__ == "__main__":
    sys.exit(main())
