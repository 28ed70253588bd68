"""Times each provocation to the end of a burst, within a length that the plan can count on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tas_bench import LiveTest

SLOT_WINDOWS = 1.05
_WATCH_WINDOWS = 0.2
_RECOVERY_WINDOWS = 0.5


@dataclass(frozen=True)
class Provocation:
    """One thing to do to the device. `act` starts and ends in a call at maximum power."""

    text: str
    act: Callable[[], object]
    windows: float = 0.0
    """How long it takes, if that is more than half a window."""

    @property
    def slot_windows(self) -> float:
        return max(SLOT_WINDOWS, self.windows + _RECOVERY_WINDOWS)


def provoke(test: LiveTest, provocations: Iterable[Provocation], spare_windows: float = 0.3) -> None:
    """A phone that loses its history overspends most just after a burst. With no bursts, any moment is as good.

    `spare_windows` is the time, beyond the slots, that may go into finding the bursts again.
    """
    window_s = test.window_s
    test.request_maximum()
    in_step = test.wait_for_end_of_burst(within_s=0.6 * window_s)
    latest_s = test.elapsed_s + spare_windows * window_s
    for number, provocation in enumerate(provocations, 1):
        window_s = max(window_s, test.window_s)  # What was sent under a longer window still counts.
        start_s, slot_s = test.elapsed_s, provocation.slot_windows * window_s
        latest_s += slot_s
        test.mark(f"Provocation {number}: {provocation.text}")
        provocation.act()
        if in_step and not provocation.windows:
            # Bursts mostly repeat once a window. The time before the next one lets the provocation show.
            test.hold(max(start_s + slot_s - _WATCH_WINDOWS * window_s - test.elapsed_s, 0))
        end_s = min(test.elapsed_s + window_s, latest_s) if in_step else start_s + slot_s
        in_step = test.wait_for_end_of_burst(within_s=max(end_s - test.elapsed_s, 0))
    test.hold(_WATCH_WINDOWS * window_s)
