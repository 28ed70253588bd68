"""SPR-004 6.2.7."""

from tas_bench import LiveTest, scenario
from tas_scenarios._switching import switch_between_steady_states


@scenario
def duplex(test: LiveTest) -> None:
    """At maximum power, switch between TDD and FDD."""
    switch_between_steady_states(test, to=test.configurations[1])
