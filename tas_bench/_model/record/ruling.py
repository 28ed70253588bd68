"""The result of an attempt."""

from tas_bench._model.base import Model, Verdict


class RadioExposure(Model):
    """One of several radios, taken alone."""

    name: str
    window_s: float
    max_ratio: float | None


class Ruling(Model):
    """A verdict and what it rests on."""

    verdict: Verdict
    max_ratio: float | None
    """The largest rolling mean of the measured data over its limit. None with no complete window."""
    reasons: tuple[str, ...] = ()
    """Why the verdict is not `pass`."""
    warnings: tuple[str, ...] = ()
    """Remarks that do not change the verdict."""
    notes: tuple[str, ...] = ()
    """How the test was judged, where that is not the usual way."""
    max_at_s: float | None = None
    """The end of the window that gave `max_ratio`."""
    kindest_ratio: float | None = None
    """The lower bound of the ratio."""
    worst_ratio: float | None = None
    """The upper bound of the ratio. None if there is no such bound."""
    margin_db: float | None = None
    """How far `max_ratio` lies under 1."""
    uncertainty_db: float | None = None
    """The expanded uncertainty of the measurement."""
    gapless: bool | None = None
    """False for a sampled log. None if not known."""
    radios: tuple[RadioExposure, ...] = ()
    """Empty in a test of one radio."""
