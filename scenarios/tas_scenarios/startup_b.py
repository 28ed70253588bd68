"""SPR-004 6.2.2.1 b."""

from tas_bench import STARTUP_STEP_S, LiveTest, dbm, scenario


@scenario
def startup_b(test: LiveTest) -> None:
    """From start-up, request 1 mW and then P_max,nom."""
    test.request(dbm(0))
    test.hold(STARTUP_STEP_S)
    test.request(test.configuration.p_max_nom)
    test.hold(STARTUP_STEP_S)
