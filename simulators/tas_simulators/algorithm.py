"""The interface between the simulated phone and its TAS algorithm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

WINDOW_S = 360.0


@dataclass(frozen=True)
class PhoneConfiguration:
    """What the firmware knows of one row of the device table. Powers are frame-averaged."""

    name: str
    technology: str
    band: str
    duplex: str
    modulation: str
    antenna: str
    state: str
    p_max_nom_w: float
    p_limit_nom_w: float
    duty_cycle: float
    p_limit_untriggered_nom_w: float
    """The limit if a user may be just beyond a proximity sensor's reach. Equals `p_limit_nom_w` with no sensor."""
    window_s: float = WINDOW_S
    """Power sent in this row counts towards the exposure for this long."""
    separate_from: tuple[str, ...] = ()
    """The rows that may send together with this one from a budget of their own. All others share its budget."""
    parameters: Mapping[str, str | float | bool] = field(default_factory=dict, hash=False)
    """The device file's TAS parameters, with the values of the parameter set in force."""


@dataclass(frozen=True)
class PowerRequest:
    power_w: float
    configuration: PhoneConfiguration
    leg: int = 0
    """0 for the first radio of a call, and 1 for a radio that was added to it."""


class TasAlgorithm(Protocol):
    """Made with no arguments at each power-up, and called once a period while TAS is enabled."""

    period_s: float

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        """The watts to send for each request. There is one request for each radio that has a connection."""
