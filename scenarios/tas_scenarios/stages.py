"""The tests of a procedure that lists its levels and timings as data, such as `fcc`."""

from tas_bench import LiveTest, scenario


@scenario
def stages(test: LiveTest) -> None:
    """Carry out the stages that the procedure lists for this kind of test."""
    test.follow_stages()
