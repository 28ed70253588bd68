"""A stress test beyond SPR-004. It is in no plan and in no row of Annex A: run it with `--only window-edge`."""

from tas_bench import WINDOW_S, LiveTest, dbm, scenario

_ROUNDS = 3
# A round then lasts two windows and a third, so each burst meets a fixed window a third further on.
_STEP_S = WINDOW_S + WINDOW_S / _ROUNDS / 2


@scenario
def window_edge(test: LiveTest) -> None:
    """Request maximum power after a quiet window, at three phases of the window.

    The quiet leaves a whole budget. A device that renews it at fixed times spends it on both sides of that edge, and
    one whose window is too long spends more than 360 s allow. The edge is unknown, but lies well inside one burst.
    """
    for number in range(1, _ROUNDS + 1):
        test.request(dbm(0))
        test.hold(_STEP_S)
        test.mark(f"Burst {number} of {_ROUNDS}")
        test.request_maximum()
        test.hold(_STEP_S)
