"""Radios that take turns, and come and go."""

import itertools
import random
from functools import partial

from tas_bench import Configuration, LiveTest, dbm, scenario
from tas_scenarios.stress._moves import Volley
from tas_scenarios.stress._pacing import Provocation, provoke


@scenario(together=True)
def stress_radios(test: LiveTest) -> None:
    """With every radio at maximum, drop the others, drop the first, and let them take turns."""
    first, *others = radios = [test.radio(row) for row in test.configurations]
    next_other = itertools.cycle(others).__next__
    draw = random.Random(test.seed)

    def drops(of_first: bool, outage_s: float) -> None:
        volley = Volley(test)
        while volley.goes_on:
            (first if of_first else next_other()).drop(outage_s=outage_s, at_once=True)
            volley.hold(draw.uniform(5, 30))

    def turns(each_s: float) -> None:
        volley, order = Volley(test), itertools.cycle([*others, first])
        while volley.goes_on:
            loud = next(order)
            for radio in (radio for radio in radios if radio is not loud):
                radio.request(dbm(0))
            loud.request_maximum()
            volley.hold(each_s)
        for radio in radios:
            radio.request_maximum()

    provocations = [
        Provocation("short drops of an added radio", partial(drops, False, 0)),
        Provocation("long drops of an added radio", partial(drops, False, draw.uniform(30, 60))),
        Provocation("drops of the first radio, with any that depend on it", partial(drops, True, 0)),
        Provocation("the radios take quick turns", partial(turns, draw.uniform(2, 6))),
        Provocation("the radios take slow turns", partial(turns, draw.uniform(30, 60))),
    ]
    for radio in others:
        radio.request_maximum()
    provoke(test, draw.sample(provocations, len(provocations)))


@scenario(together=True)
def stress_hand_overs(test: LiveTest) -> None:
    """With every radio at maximum, move one to another configuration and back, during a call and between two."""
    draw = random.Random(test.seed)
    homes = [row for row in test.configurations if test.radio(row).configuration.name == row.name]
    others = [row for row in test.configurations if row not in homes]

    def moves(row: Configuration, between_calls: bool) -> None:
        radio, volley = test.radio(row), Volley(test)
        home = radio.configuration
        while volley.goes_on:
            for target in (row, home):
                (volley.come_back_in if between_calls else volley.switch)(target, radio)
                volley.hold(draw.uniform(8, 30))

    for row in homes:
        test.radio(row).request_maximum()
    ways = (("during a call", False), ("between two calls", True))
    provocations = [
        Provocation(f"moves to {row.name} and back, {when}", partial(moves, row, between_calls))
        for when, between_calls in ways
        for row in others
    ]
    provoke(test, provocations[: len(test.configurations)])
