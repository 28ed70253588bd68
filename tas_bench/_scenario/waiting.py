"""A scenario's waits. Each keeps an eye on the call, the sensors and the disk."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tas_bench._base.errors import Abandoned, ScenarioError
from tas_bench._bench.radios import RadioControl
from tas_bench._criteria import moments
from tas_bench._criteria.profile import BIN_S
from tas_bench._criteria.silence import silent_below
from tas_bench._measuring.acquisition import Acquisition
from tas_bench._measuring.context import AttemptContext
from tas_bench._model import record

_CALL_CHECK_S = 1.0
_TRAFFIC_COUNT_S = 5.0
_LONGEST_FADE_S = 10.0
_MOST_BURSTS = 3
_MOST_LOOKS_AT_ONE_TIME = 20_000


class Waiting:
    """The waits of one attempt. `checks` are called at each look, and raise what they find."""

    def __init__(self, context: AttemptContext, acquisition: Acquisition) -> None:
        self.on_air: dict[int, RadioControl] = {}
        """The radios that should be connected, by number."""
        self._looked_s, self._looks = 0.0, 0
        self.checks: list[Callable[[], None]] = [acquisition.raise_failure]
        self._context, self._acquisition = context, acquisition
        self._recording, self._clock = context.recording, context.equipment.clock
        self._call_check_every_s = max(acquisition.poll_s, _CALL_CHECK_S)
        self._call_checked_s = -math.inf
        self._thresholds = context.recording.timeline.header.thresholds

    def now_s(self) -> float:
        """Simulated time stands still until the scenario waits, so a loop that only looks would never end."""
        now_s = self._recording.now_s()
        self._looked_s, self._looks = now_s, self._looks + 1 if now_s == self._looked_s else 0
        if self._looks > _MOST_LOOKS_AT_ONE_TIME:
            raise ScenarioError("this loop lets no time pass: put test.hold(1) in it")
        return now_s

    def wait(self, duration_s: float, until: Callable[[], bool] | None = None) -> bool:
        """True if `until` ended the wait."""
        end_s = self._clock.now_s() + duration_s
        while (left_s := end_s - self._clock.now_s()) > 1e-9:
            self._clock.sleep(min(left_s, self._acquisition.poll_s))
            self.look()
            if until is not None:
                with self._recording.lock:
                    self._recording.catch_up()
                    if until():
                        return True
        return False

    def look(self, at_the_call: bool = False) -> None:
        if self._recording.failure:
            raise self._recording.failure
        for check in self.checks:
            check()
        if self._recording.down:
            self._recording.catch_up()
        figures = self._recording.figures
        if figures.missing_share > 1.01 * self._thresholds.most_missing_share and not figures.failed:
            raise Abandoned("Too many samples are missing for the test to pass.")
        if self.on_air and (at_the_call or self._clock.now_s() - self._call_checked_s >= self._call_check_every_s):
            self._call_checked_s = self._clock.now_s()
            for radio in sorted(self.on_air):
                self.note_traffic(radio, 0.0 if at_the_call else _TRAFFIC_COUNT_S)
                if not self.on_air[radio].is_connected():
                    self.on_air.clear()
                    self._recording.add(record.CallLost(time_s=self._recording.now_s(), radio=radio))
                    raise Abandoned(f"The connection of radio {radio + 1} was lost." if radio else "The call was lost.")

    def note_traffic(self, radio: int, least_s: float) -> None:
        if count := self.on_air[radio].count_traffic(least_s):
            self._recording.add(record.Traffic(time_s=self._recording.now_s(), radio=radio, count=count))

    def for_steady_state(self, since_s: float) -> bool:
        self.require_live_signal()
        rules, profile = self._context.equipment.bench.rules, self._recording.profile
        window_s, longest_s = self._recording.timeline.window_s, self._recording.timeline.header.longest_window_s
        # What was sent under a longer window before the change must have left that window.
        looked_s = since_s + max(rules.steady_windows * window_s, longest_s)
        self.wait(looked_s - self._recording.now_s())
        looked_s = max(looked_s, self._recording.now_s() - self._acquisition.poll_s)
        change_db: float | None = None

        def is_steady() -> bool:
            nonlocal looked_s, change_db
            changes_db = moments.window_changes_db(profile, looked_s, window_s)
            looked_s = max(looked_s, profile.end_s)
            steady_db = moments.steady_change_db(changes_db, rules)
            change_db = float(changes_db[-1]) if len(changes_db) and steady_db is None else steady_db
            return steady_db is not None

        left_s = since_s + rules.steady_give_up_windows * window_s - self._recording.now_s()
        # The samples lag by up to a poll, so even a late look gets two.
        reached = self.wait(max(left_s, 0) + 2 * max(self._acquisition.poll_s, 1.0), is_steady)
        now_s = self._recording.now_s()
        self._recording.add(record.SteadyState(time_s=now_s, reached=reached, since_s=since_s, change_db=change_db))
        return reached

    def for_end_of_burst(self, within_s: float | None = None) -> bool:
        """An end that a fault kept from view for too long is let go, and the next one is awaited."""
        for _ in range(_MOST_BURSTS):
            if (end_s := self._next_end_of_burst_s(within_s)) is None:
                return False
            if self._recording.now_s() - end_s <= self._thresholds.latest_after_burst_s:
                return True
        self._recording.found(
            "doubt", "change-late", f"The bench saw the ends of {_MOST_BURSTS} successive bursts too late to act."
        )
        return False

    def for_silence(self, since_s: float, radio: int) -> bool:
        timeline = self._recording.timeline.radios[radio]
        silent = silent_below(timeline, timeline.latest_request_w)

        def is_silent() -> bool:
            _, (_, *levels) = self._recording.profile.running_means(since_s, math.inf, BIN_S)
            return bool(np.any(levels[radio] < silent))

        return self._hurriedly(_LONGEST_FADE_S, is_silent)

    def for_fresh_samples(self) -> None:
        due_s = self._recording.now_s() - 2 * BIN_S
        self._recording.catch_up()
        if self._recording.profile.end_s < due_s:
            self._hurriedly(_LONGEST_FADE_S, lambda: self._recording.profile.end_s >= due_s)

    def require_live_signal(self) -> None:
        if not self._acquisition.sources:
            raise ScenarioError("this needs the live signal, and an external SAR system gives its samples afterwards")

    def _next_end_of_burst_s(self, within_s: float | None) -> float | None:
        window_s, latest_s = self._recording.timeline.window_s, self._thresholds.latest_after_burst_s
        find = partial(moments.end_of_burst_s, self._recording.profile, self._recording.now_s(), window_s, latest_s)
        self._hurriedly(window_s if within_s is None else within_s, lambda: find() is not None)
        with self._recording.lock:
            return find()

    def _hurriedly(self, longest_s: float, until: Callable[[], bool]) -> bool:
        self.require_live_signal()
        self._acquisition.hurry(True)
        try:
            return self.wait(longest_s, until)
        finally:
            self._acquisition.hurry(False)
