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
    """Power sent in this configuration counts towards the exposure for this long."""
    separate_from: tuple[str, ...] = ()
    """The configurations that may send together with this one from a budget of their own. All others share its budget.
    """
    parameters: Mapping[str, str | float | bool] = field(default_factory=dict, hash=False)
    """The device file's TAS parameters, with the values of the parameter set in force."""
    chains: int = 1
    """How many antennas send at once. The powers are those of each."""


@dataclass(frozen=True)
class PowerRequest:
    power_w: float
    """The frame-averaged power that the call box asks for, or that the traffic would take. It is at most P_max,nom."""
    configuration: PhoneConfiguration
    leg: int = 0
    """0 for the first radio of a call, and 1 for a radio that was added to it. Wi-Fi and Bluetooth links count on."""
    duty: float = 1.0
    """The share of the time on air: what the call schedules, or what the traffic offers. It is 0 on an idle link."""


class TasAlgorithm(Protocol):
    """A device's TAS algorithm. Your class does not have to inherit from this one.

    The class is made with no arguments at each power-up. `transmit` is called once in each period while TAS is enabled,
    also when there is no connection. Two radios share one budget, unless `separate_from` says otherwise.
    """

    period_s: float
    """The time between two calls of `transmit`, from 0.001 to 10 s."""

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float | Sequence[float]]:
        """The watts to send for each request. There is one request for each radio that has a connection.

        A radio with several chains sends that on each. To tell them apart, give a list with one power for each chain.
        """
