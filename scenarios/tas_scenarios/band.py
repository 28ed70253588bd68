"""SPR-004 6.2.5."""

from tas_bench import LiveTest, scenario
from tas_scenarios._switching import switch_between_steady_states


@scenario
def band(test: LiveTest) -> None:
    """At maximum power, hand over to a band with a lower limit."""
    switch_between_steady_states(test, to=test.configurations[1])
