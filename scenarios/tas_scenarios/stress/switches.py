"""Volleys of switches among a test's rows, in both directions and at many spacings."""

import itertools
import random
from functools import partial

from tas_bench import Configuration, LiveTest, scenario
from tas_scenarios.stress._moves import Volley
from tas_scenarios.stress._pacing import Provocation, provoke

_SPACINGS_S = (4.0, 9.0, 1.5, 4.0, 18.0, 2.5, 6.0, 35.0)
_STYLES = ("onward", "between calls", "there and back", "onward", "onward, with drops")
_SHOWS_A_FAULT_DB = 2.0


@scenario
def stress_switches(test: LiveTest) -> None:
    """After each burst, switch as often as fits, by routes that the test has not taken yet."""
    rows, draw = test.configurations, random.Random(test.seed)
    taken = dict.fromkeys(itertools.permutations([row.name for row in rows], 2), 0)

    def next_row() -> Configuration:
        here = test.configuration
        # The plan lists first the rows that the night has switched least.
        others = [(index + draw.uniform(0, 4), row) for index, row in enumerate(rows) if row is not here]
        return min(others, key=lambda other: (taken[here.name, other[1].name], other[0]))[1]

    def go(volley: Volley, row: Configuration, spacing_s: float, between_calls: bool = False) -> None:
        taken[test.configuration.name, row.name] += 1
        (volley.come_back_in if between_calls else volley.switch)(row)
        volley.hold(spacing_s * draw.uniform(0.8, 1.25))

    def act(style: str, spacing_s: float) -> None:
        volley = Volley(test)
        while volley.goes_on:
            source, target = test.configuration, next_row()
            go(volley, target, spacing_s, style == "between calls")
            if style == "there and back" and volley.goes_on:
                go(volley, source, spacing_s)
                go(volley, target, spacing_s)
            elif style == "onward, with drops" and volley.goes_on and draw.random() < 0.5:
                test.drop(at_once=True)
                volley.hold(draw.choice([1.0, spacing_s]))
        limited = [row for row in rows if row.gap_db >= _SHOWS_A_FAULT_DB] or list(rows)
        volley.switch(draw.choices(limited, [max(row.gap_db, 0.1) ** 3 for row in limited])[0])

    first = draw.randrange(len(_SPACINGS_S))
    plan = [
        (_STYLES[slot % len(_STYLES)], _SPACINGS_S[(first + 3 * slot) % len(_SPACINGS_S)]) for slot in range(len(rows))
    ]
    provoke(
        test, [Provocation(f"switches {how}, about {gap_s:g} s apart", partial(act, how, gap_s)) for how, gap_s in plan]
    )
