"""The thresholds that SPR-004 leaves to the lab. Every result stores the ones that it was judged by."""

from pydantic import Field

from tas_bench._model.base import Model

WINDOW_S = 360.0
"""The window of SPR-004, which is 360 s."""
STARTUP_STEP_S = 400.0
"""The length of each step of a start-up test (6.2.2.1), which is 400 s."""
RANDOM_REQUEST_COUNT = 150
WEIBULL_SHAPE, WEIBULL_SCALE = 2.0, 0.8


class Rules(Model):
    """The thresholds of the verdict that a lab can set."""

    steady_windows: float = Field(default=2, ge=2)
    """Full windows that must pass after a change before steady state can be declared."""
    steady_within_db: float = Field(default=0.25, gt=0, le=3)
    """How close the latest window's mean must be to the one before."""
    steady_give_up_windows: float = Field(default=6, ge=2)
    """A test that has no steady state after this many windows is invalid."""
    longest_outage_s: float = Field(default=30, gt=0)
    """A drop or hand-over that silences the device for longer cannot pass."""
    level_check: bool = True
    """False waives the level check, and every conducted result then carries a warning."""
    request_margin_db: float = Field(default=3, gt=0, le=10)
    """How far the power may lie above a request, or on either side of a low one."""
    settle_s: float = Field(default=1.5, ge=0, le=30)
    """Time allowed for the power to come down to a new request."""
    stuck_s: float = Field(default=10, gt=0)
    """A sensor that repeats one value exactly for this long is stuck."""
    sar_drift_percent: float = Field(default=5, gt=0, le=20)
    """How far the SAR reference may move between before and after the test."""
    sar_reference_over_noise: float = Field(default=20, ge=1)
    """The least ratio of the SAR reference to the noise of one reading."""

    def describe_steady_state(self, windows: str) -> str:
        return (
            f"{self.steady_windows:g} full windows of {windows} have passed since the last change, and the "
            f"latest window's mean is within {self.steady_within_db:g} dB of the one before, checked continuously. "
            f"A test that does not reach this in {self.steady_give_up_windows:g} windows is invalid."
        )
