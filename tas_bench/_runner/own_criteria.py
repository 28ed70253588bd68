"""Criteria that a scenario adds to those of SPR-004."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tas_bench._criteria.trace import TraceBlock
from tas_bench._errors import ScenarioError
from tas_bench._model import record
from tas_bench._model.roles import Floats
from tas_bench._runner.recording import Recording
from tas_bench._runner.scenario import explain


@dataclass(frozen=True)
class Samples:
    """The samples that just arrived, as arrays of one length. In a SAR test, point SAR is scaled to power."""

    time_s: Floats
    power_w: Floats
    limit_w: Floats
    requested_w: Floats
    """NaN before the first request."""
    rolling_ratio: Floats
    """The rolling 360 s mean over its limit."""


Criterion = Callable[[Samples], ArrayLike]


class OwnCriterion:
    """Runs in an acquisition task, so a mistake in it waits for `raise_mistake`."""

    def __init__(self, text: str, holds: Criterion, recording: Recording) -> None:
        self._text, self._holds, self._recording = text, holds, recording
        self._since_s = recording.now_s()
        self._broken = False
        self._mistake: ScenarioError | None = None

    def __call__(self, block: TraceBlock) -> None:
        known = ~block.missing & (block.edges_s[:-1] >= self._since_s)
        if self._broken or self._mistake or not known.any():
            return
        per_w = block.timeline.level_per_w
        columns = (block.edges_s[:-1], block.level / per_w, block.limit / per_w, block.requested_w, block.rolling_ratio)
        samples = Samples(*(column[known] for column in columns))
        try:
            held = np.asarray(self._holds(samples))
            if held.dtype != bool or held.shape not in ((), samples.time_s.shape):
                raise ScenarioError(f"the criterion {self._text!r} must give True or False, or one for each sample")
        except Exception as error:
            self._mistake = explain(error, self._holds)
            return
        if not held.all():
            self._broken = True
            time_s = float(samples.time_s[held.argmin()])
            text = f"The scenario's own criterion was broken at {time_s:.1f} s: {self._text}"
            self._recording.add(record.CriterionBroken(time_s=time_s, text=text))

    def raise_mistake(self) -> None:
        if self._mistake:
            raise self._mistake
