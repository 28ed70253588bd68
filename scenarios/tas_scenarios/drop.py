"""SPR-004 6.2.9."""

from tas_bench import LiveTest, scenario


@scenario
def drop(test: LiveTest) -> None:
    """At maximum power, drop the connection in steady state, and regain it."""
    test.request_maximum()
    test.wait_for_steady_state()
    test.drop()
    test.wait_for_steady_state()
