"""SPR-004 6.2.2.2."""

from tas_bench import LiveTest, scenario


@scenario
def random_requests(test: LiveTest) -> None:
    """Send 150 pseudo-random requests, by equations 7 and 8."""
    for power, duration_s in test.random_sequence():
        test.request(power)
        test.hold(duration_s)
