"""Controllers with one fault each. Most are the reserve controller, changed in one place."""

import math
from collections import deque
from collections.abc import Sequence

from tas_simulators.algorithm import PhoneConfiguration, PowerRequest
from tas_simulators.algorithms.sound import BUDGET, RESERVE, WINDOW_S, LoadController, Reserve, SmoothBudget


class NoTas(LoadController):
    def grant(self, wanted: float) -> float:
        return wanted


class ForgetsAtSwitch(Reserve):
    """Clears its history when `field` of the configuration changes."""

    def __init__(self, field: str) -> None:
        super().__init__()
        self._field = field
        self._value: str | None = None

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if requests and (value := getattr(requests[0].configuration, self._field)) != self._value:
            self._value = value
            self.forget()
        return super().transmit(now_s, requests)


class ForgetsAtDrop(Reserve):
    _connected = False

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if self._connected and not requests:
            self.forget()
        self._connected = bool(requests)
        return super().transmit(now_s, requests)


class StaleLimit(Reserve):
    """Looks its limit up when a call begins, and keeps it through every switch."""

    _CALL_OVER_S = 10.0
    _limit_w: float | None = None
    _last_request_s = -math.inf

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if requests:
            if now_s - self._last_request_s > self._CALL_OVER_S:
                self._limit_w = None
            self._last_request_s = now_s
        return super().transmit(now_s, requests)

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        self._limit_w = self._limit_w or super().limit_w(configuration)
        return self._limit_w


class LongWindow(Reserve):
    window_s = 2 * WINDOW_S


class FixedWindow(Reserve):
    """Starts a new budget every 360 s from power-up, where the window should roll."""

    _periods = 0

    def grant(self, wanted: float) -> float:
        if self._periods % round(WINDOW_S / self.period_s) == 0:
            self.forget()
        self._periods += 1
        return super().grant(wanted)


class MeanInDb(LoadController):
    _SILENCE = 1e-3

    def __init__(self) -> None:
        periods = round(WINDOW_S / self.period_s)
        self._levels = deque([math.log(RESERVE)] * periods)
        self._total = sum(self._levels)
        self._allowance = math.log(BUDGET) * periods

    def grant(self, wanted: float) -> float:
        granted = wanted if self._total < self._allowance else min(wanted, RESERVE)
        self._levels.append(math.log(max(granted, self._SILENCE)))
        self._total += self._levels[-1] - self._levels.popleft()
        return granted


class BanksIdleCredit(SmoothBudget):
    most_credit_s = math.inf


class BudgetPerAntenna:
    period_s = Reserve.period_s

    def __init__(self) -> None:
        self._budgets: dict[str, Reserve] = {}

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        antennas = [request.configuration.antenna for request in requests]
        self._budgets.update({antenna: Reserve() for antenna in antennas if antenna not in self._budgets})
        granted_w = {
            antenna: iter(budget.transmit(now_s, [each for each in requests if each.configuration.antenna == antenna]))
            for antenna, budget in self._budgets.items()
        }
        return [next(granted_w[antenna]) for antenna in antennas]


class BurstForFrame(Reserve):
    """Holds frame-averaged power to the limit's burst level."""

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        return super().limit_w(configuration) / configuration.duty_cycle


class SmallOverspend(Reserve):
    budget = 1.05


class IgnoresProximity(Reserve):
    """Books the time before a proximity sensor triggers as if nobody could be near."""

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        return configuration.p_limit_nom_w
