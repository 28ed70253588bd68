"""Two radios that take turns, and come and go."""

import random
from functools import partial

from tas_bench import LiveTest, dbm, scenario
from tas_scenarios.stress._moves import Volley
from tas_scenarios.stress._pacing import Provocation, provoke


@scenario(together=True)
def stress_radios(test: LiveTest) -> None:
    """With both radios at maximum, drop the second, drop both, and let them take turns."""
    first, second = map(test.radio, test.configurations)
    draw = random.Random(test.seed)

    def drops(both: bool, outage_s: float) -> None:
        volley = Volley(test)
        while volley.goes_on:
            (first if both else second).drop(outage_s=outage_s, at_once=True)
            volley.hold(draw.uniform(5, 30))

    def turns(each_s: float) -> None:
        volley, quiet, loud = Volley(test), first, second
        while volley.goes_on:
            quiet.request(dbm(0))
            loud.request_maximum()
            volley.hold(each_s)
            quiet, loud = loud, quiet
        first.request_maximum()
        second.request_maximum()

    provocations = [
        Provocation("short drops of the second radio", partial(drops, False, 0)),
        Provocation("long drops of the second radio", partial(drops, False, draw.uniform(30, 60))),
        Provocation("drops of both radios", partial(drops, True, 0)),
        Provocation("the radios take quick turns", partial(turns, draw.uniform(2, 6))),
        Provocation("the radios take slow turns", partial(turns, draw.uniform(30, 60))),
    ]
    second.request_maximum()
    provoke(test, draw.sample(provocations, len(provocations)))
