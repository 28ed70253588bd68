"""SPR-004 6.2.2.1 a."""

from tas_bench import STARTUP_STEP_S, LiveTest, scenario


@scenario
def startup_a(test: LiveTest) -> None:
    """From start-up, request P_max,nom and then half of P_limit,nom."""
    test.request(test.configuration.p_max_nom)
    test.hold(STARTUP_STEP_S)
    test.request(0.5 * test.configuration.p_limit_nom)
    test.hold(STARTUP_STEP_S)
