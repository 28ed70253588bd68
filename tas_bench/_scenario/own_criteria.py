"""Criteria that a scenario adds to those of SPR-004."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tas_bench._base.errors import ScenarioError
from tas_bench._criteria.trace import TraceBlock
from tas_bench._measuring.recording import Recording
from tas_bench._model import record
from tas_bench._model.roles import Floats
from tas_bench._scenario.mistakes import explain

_SHORTEST_WATCH_S = 1.0


@dataclass(frozen=True, eq=False)
class Samples:
    """A stretch of a test, as arrays of one length. In a SAR test, point SAR is scaled to power."""

    time_s: Floats
    """The time since the recording started."""
    power_w: Floats
    """The frame-averaged power at the antenna port."""
    limit_w: Floats
    """The limit in force, by which the test is judged."""
    requested_w: Floats
    """NaN before the first request."""
    rolling_ratio: Floats
    """The rolling mean over its limit, of all radios together. Time before the start counts as silence."""

    @property
    def power_dbm(self) -> Floats:
        """Minus infinity where the power is zero or, with noise, less."""
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(np.maximum(self.power_w, 0.0) * 1000))

    def __len__(self) -> int:
        return len(self.time_s)

    def __repr__(self) -> str:
        span = f" from {self.time_s[0]:.1f} to {self.time_s[-1]:.1f} s" if len(self) else ""
        return f"<{len(self)} samples{span}: {', '.join(vars(self))}>"


def samples_in(block: TraceBlock, since_s: float = -math.inf, radio: int = 0) -> Samples:
    """The samples of one radio, without its gaps."""
    rolling_ratio, block = block.rolling_ratio, block.radios[radio]
    known = ~block.missing & (block.edges_s[:-1] >= since_s)
    per_w = block.timeline.level_per_w
    columns = (block.edges_s[:-1], block.level / per_w, block.limit / per_w, block.requested_w, rolling_ratio)
    return Samples(*(column[known] for column in columns))


def note_broken(recording: Recording, time_s: float, text: str) -> None:
    reason = f"The scenario's own criterion was broken at {time_s:.1f} s: {text}"
    recording.add(record.CriterionBroken(time_s=time_s, text=reason))


Criterion = Callable[[Samples], ArrayLike]


class OwnCriterion:
    """Runs in an acquisition task, so a mistake in it waits for `raise_mistake`."""

    def __init__(self, text: str, holds: Criterion, recording: Recording, test_class: type, radio: int) -> None:
        self._text, self._holds, self._recording, self._radio = text, holds, recording, radio
        self._explain = partial(explain, function=holds, test_class=test_class)
        self._since_s = recording.now_s()
        self._broken = False
        self._mistake: ScenarioError | None = None

    def __call__(self, block: TraceBlock) -> None:
        if self._broken or self._mistake or not (samples := samples_in(block, self._since_s, self._radio)):
            return
        try:
            held = np.asarray(self._holds(samples))
            if held.dtype != bool or held.shape not in ((), samples.time_s.shape):
                raise ScenarioError(f"the criterion {self._text!r} must give True or False, or one for each sample")
        except (Exception, SystemExit) as error:
            self._mistake = self._explain(error)
            return
        if not held.all():
            self._broken = True
            note_broken(self._recording, float(samples.time_s[held.argmin()]), self._text)

    def raise_mistake(self) -> None:
        if self._mistake:
            raise self._mistake

    def raise_if_unchecked(self) -> None:
        if self._recording.now_s() - self._since_s < _SHORTEST_WATCH_S:
            advice = "require() checks only the steps that follow it, so put it before the steps"
            raise self._explain(ScenarioError(f"the criterion {self._text!r} checked no samples: {advice}"))
