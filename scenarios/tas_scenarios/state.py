"""SPR-004 6.2.4."""

from tas_bench import LiveTest, scenario
from tas_scenarios._switching import switch_between_steady_states


@scenario
def state(test: LiveTest) -> None:
    """At maximum power, change to an operating state with a lower limit."""
    switch_between_steady_states(test, to=test.configurations[1])
