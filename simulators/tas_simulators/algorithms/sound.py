"""Controllers that hold every window to 95 % of P_limit,nom, from any history.

They count in *load*: power over its own limit, added over the transmitters. A switch then changes nothing in the books.
"""

from collections import deque
from collections.abc import Sequence

from tas_simulators.algorithm import PhoneConfiguration, PowerRequest

WINDOW_S = 360.0
# A hair under 95 %, so that rounding in a running sum cannot carry a window over it.
BUDGET = 0.95 - 1e-9
RESERVE = 0.5


class LoadController:
    """Turns requests into a load, and cuts them all by the share that `grant` allows."""

    period_s = 0.5

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        wanted = sum([request.power_w / self.limit_w(request.configuration) for request in requests])
        granted = self.grant(wanted)
        share = granted / wanted if granted < wanted else 1.0
        return [request.power_w * share for request in requests]

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        return configuration.p_limit_untriggered_nom_w

    def grant(self, wanted: float) -> float:
        """The load to send in this period, at most `wanted`. Called once in every period."""
        raise NotImplementedError


class Reserve(LoadController):
    """Bursts until the budget is spent, then falls back to a reserve.

    Every period is booked at the reserve at least, so what leaves the window always pays for the reserve.
    """

    window_s = WINDOW_S
    budget = BUDGET

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        periods = round(self.window_s / self.period_s)
        self._booked = deque([RESERVE] * periods)
        self._total = RESERVE * periods

    @property
    def booked_mean(self) -> float:
        return self._total / len(self._booked)

    def grant(self, wanted: float) -> float:
        allowance = self.budget * len(self._booked)
        self._total -= self._booked.popleft()
        granted = min(wanted, max(allowance - self._total, RESERVE))
        self._booked.append(max(granted, RESERVE))
        self._total += self._booked[-1]
        return granted


class TwoThresholds(Reserve):
    """Backs off when the mean reaches an upper threshold, until it has fallen under a lower one."""

    period_s = 1.0
    _UPPER, _LOWER = 0.93, 0.85
    _backed_off = False

    def grant(self, wanted: float) -> float:
        self._backed_off = self.booked_mean >= (self._LOWER if self._backed_off else self._UPPER)
        return super().grant(min(wanted, RESERVE) if self._backed_off else wanted)


class LookAhead(LoadController):
    """Finds the fullest future window, supposing a back-off from now on, and lowers its cap before that one fills."""

    period_s = 1.0
    _BACK_OFF = 0.6
    _NOTICE_PERIODS = 8

    def __init__(self) -> None:
        self._periods = round(WINDOW_S / self.period_s)
        self._count = 0
        self._excess = 0.0
        # The running excess over the back-off, at each moment that may start the fullest window. Both rise.
        self._starts = deque([(0, 0.0)])

    def grant(self, wanted: float) -> float:
        self._count += 1
        if self._starts[0][0] < self._count - self._periods:
            self._starts.popleft()
        room = (BUDGET - self._BACK_OFF) * self._periods - (self._excess - self._starts[0][1])
        granted = min(wanted, self._BACK_OFF + room / self._NOTICE_PERIODS)
        self._excess += granted - self._BACK_OFF
        while self._starts and self._starts[-1][1] >= self._excess:
            self._starts.pop()
        self._starts.append((self._count, self._excess))
        return granted


class SmoothBudget(LoadController):
    """Earns credit at a steady rate, up to a ceiling, and spends a share of what is left. It settles on a flat line."""

    income = 0.85
    most_credit_s = (BUDGET - income) * WINDOW_S
    _SPEND_OVER_S = 15.0

    def __init__(self) -> None:
        self._credit_s = SmoothBudget.most_credit_s

    def grant(self, wanted: float) -> float:
        granted = min(wanted, self.income + self._credit_s / self._SPEND_OVER_S)
        self._credit_s = min(self._credit_s + (self.income - granted) * self.period_s, self.most_credit_s)
        return granted


class FlatCap(LoadController):
    def grant(self, wanted: float) -> float:
        return min(wanted, BUDGET)
