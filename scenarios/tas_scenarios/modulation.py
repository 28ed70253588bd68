"""SPR-004 6.2.8."""

from tas_bench import LiveTest, scenario
from tas_scenarios._switching import switch_between_steady_states


@scenario
def modulation(test: LiveTest) -> None:
    """At maximum power, change the modulation. The plan has a test for each direction."""
    switch_between_steady_states(test, to=test.configurations[1])
