"""The steps that 6.2.3 to 6.2.8 share."""

from tas_bench import Configuration, LiveTest


def switch_between_steady_states(test: LiveTest, to: Configuration) -> None:
    """Request maximum power throughout, switch once in steady state, and end once in steady state again."""
    test.request_maximum()
    test.wait_for_steady_state()
    test.switch(to)
    test.wait_for_steady_state()
