"""Controllers that hold the exposure to 95 % of P_limit,nom, from any history.

They count in *load*: power over its own limit, added over the radios. A switch then changes nothing in the books.

With several windows they plan over the *span*: the longest window that still holds something sent. Power sent under a
shorter window weighs more in the exposure, so it costs more by span over window. All that counts at one moment was sent
within one span, and so a controller that holds the mean load of a span also holds the exposure.
"""

import math
from collections import deque
from collections.abc import Sequence

from tas_simulators.algorithm import WINDOW_S, PhoneConfiguration, PowerRequest

# A hair under 95 %, so that rounding in a running sum cannot carry a window over it.
BUDGET = 0.95 - 1e-9
RESERVE = 0.5
_USUAL_MARGIN_DB = 3.0


class LoadController:
    """Turns requests into a load, and shares what `grant` allows among them."""

    period_s = 0.5
    span_s = WINDOW_S
    counts_for_s = WINDOW_S
    """The longest window of this period's requests."""
    _counts_until_s: dict[float, float] | None = None

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if not requests:
            self.grant(0.0)
            return []
        if len(requests) == 1:  # The same as below, in half the time.
            power_w, configuration = requests[0].power_w, requests[0].configuration
            self._follow_windows(now_s, window_s := self.window_s(configuration))
            load = power_w / self.limit_w(configuration) * (self.span_s / window_s)
            granted = self.grant(load)
            return [power_w if granted >= load else power_w * (granted / load)]
        windows_s = [self.window_s(request.configuration) for request in requests]
        self._follow_windows(now_s, max(windows_s))
        loads = [
            request.power_w / self.limit_w(request.configuration) * (self.span_s / window_s)
            for request, window_s in zip(requests, windows_s, strict=True)
        ]
        wanted = sum(loads)
        granted = self.grant(wanted)
        if granted >= wanted:
            return [request.power_w for request in requests]
        most = _fair_share(granted, loads)
        return [
            request.power_w * (most / load) if load > most else request.power_w
            for request, load in zip(requests, loads, strict=True)
        ]

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        return configuration.p_limit_untriggered_nom_w

    def window_s(self, configuration: PhoneConfiguration) -> float:
        return configuration.window_s

    def grant(self, wanted: float) -> float:
        """The load to send in this period, at most `wanted`. Called once in every period."""
        raise NotImplementedError

    def forget(self) -> None:
        """Lose the history."""
        self._counts_until_s = None

    def _follow_windows(self, now_s: float, window_s: float) -> None:
        until_s = self._counts_until_s = self._counts_until_s or {}
        until_s[window_s] = now_s + self.period_s + window_s
        self.span_s = self.counts_for_s = window_s
        if len(until_s) > 1:
            self.span_s = max(each_s for each_s, end_s in until_s.items() if end_s > now_s)


def _fair_share(granted: float, loads: list[float]) -> float:
    """The level to which the larger loads are cut. A radio at its minimum keeps all that it asks for."""
    if len(loads) > 1:
        for served, load in enumerate(sorted(loads)[:-1]):
            if load >= (share := granted / (len(loads) - served)):
                return share
            granted -= load
    return granted


class Reserve(LoadController):
    """Bursts until the budget is spent, then falls back to a reserve.

    Every period is booked at the reserve at least, so what leaves the books always pays for the reserve. The books are
    360 s long, and what is sent above the reserve in a shorter span is entered at a higher price.
    """

    budget = BUDGET
    reserve = RESERVE

    def __init__(self) -> None:
        self._period = 0
        self._periods = round(WINDOW_S / self.period_s)
        self.forget()

    def forget(self) -> None:
        super().forget()
        self._total = self.reserve * self._periods
        self._leaving: dict[int, float] = {}

    @property
    def booked_mean(self) -> float:
        return self._total / self._periods

    def grant(self, wanted: float) -> float:
        self._period += 1
        self._total -= self._leaving.pop(self._period, self.reserve)
        room = self.budget * self._periods - self._total - self.reserve
        if wanted <= self.reserve or room <= 0:
            self._total += self.reserve
            return min(wanted, self.reserve)
        price = self._periods * self.period_s / self.span_s
        granted = min(wanted, self.reserve + room / price)
        cost, due = (granted - self.reserve) * price, self._period + math.ceil(self.counts_for_s / self.period_s)
        self._total += self.reserve + cost
        self._leaving[due] = self._leaving.get(due, self.reserve) + cost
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
        self._count = 0
        self._excess = 0.0
        # The running excess over the back-off, at each moment that may start the fullest window. Both rise.
        self._starts = deque([(0, 0.0)])

    def grant(self, wanted: float) -> float:
        self._count += 1
        periods = self.span_s / self.period_s
        while self._starts[0][0] < self._count - math.ceil(periods):
            self._starts.popleft()
        room = BUDGET - self._BACK_OFF - (self._excess - self._starts[0][1])
        granted = min(wanted, self._BACK_OFF + room * periods / self._NOTICE_PERIODS)
        self._excess += (granted - self._BACK_OFF) / periods
        while self._starts and self._starts[-1][1] >= self._excess:
            self._starts.pop()
        self._starts.append((self._count, self._excess))
        return granted


class CreditController(LoadController):
    """Earns credit at a steady rate, up to a ceiling. A credit of 1 pays for a whole span at the limit."""

    income = 0.85
    most_credit = BUDGET - income

    def __init__(self) -> None:
        self._credit = CreditController.most_credit

    def pay(self, granted: float) -> float:
        self._credit = min(self._credit + (self.income - granted) * self.period_s / self.span_s, self.most_credit)
        return granted


class SmoothBudget(CreditController):
    """Spends a share of the credit that is left, and so settles on a flat line."""

    _SPENDINGS_IN_A_SPAN = 24

    def grant(self, wanted: float) -> float:
        rate = min(self._SPENDINGS_IN_A_SPAN, self.span_s / self.period_s)
        return self.pay(min(wanted, self.income + self._credit * rate))


class Pausing(CreditController):
    """Sends what is requested until its credit is gone, and then nothing for up to `longest_pause_s`."""

    longest_pause_s = 10.0
    _paused_s = 0.0

    def grant(self, wanted: float) -> float:
        affordable = self.income + self._credit * self.span_s / self.period_s
        if self._paused_s:
            may_go_on = self._paused_s + self.period_s <= self.longest_pause_s
            pauses = may_go_on and wanted > self.income and self._credit < self.most_credit
        else:
            pauses = wanted > affordable
        self._paused_s = self._paused_s + self.period_s if pauses else 0.0
        return self.pay(0.0 if pauses else min(wanted, affordable))


class FlatCap(LoadController):
    def grant(self, wanted: float) -> float:
        return min(wanted, BUDGET)


class TunableReserve(Reserve):
    """A `Reserve` that follows the TAS parameter `reserve_margin_db`. A new margin starts its books afresh."""

    margin_db: float | None = None

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if requests:
            margin_db = float(requests[0].configuration.parameters.get("reserve_margin_db", _USUAL_MARGIN_DB))
            if margin_db != self.margin_db:
                self.margin_db, self.reserve = margin_db, min(10 ** (-margin_db / 10), BUDGET)
                self.forget()
        return super().transmit(now_s, requests)
