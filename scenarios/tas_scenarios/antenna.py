"""SPR-004 6.2.3."""

from tas_bench import LiveTest, scenario
from tas_scenarios._switching import switch_between_steady_states


@scenario
def antenna(test: LiveTest) -> None:
    """At maximum power, switch from the antenna with the highest limit to that with the lowest."""
    switch_between_steady_states(test, to=test.configurations[1])
