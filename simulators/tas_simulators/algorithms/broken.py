"""Controllers with one fault each. Most are the reserve controller, changed in one place."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Sequence

from tas_simulators.algorithm import WINDOW_S, PhoneConfiguration, PowerRequest
from tas_simulators.algorithms.sound import BUDGET, RESERVE, LoadController, Reserve, SmoothBudget, TunableReserve


class NoTas(LoadController):
    def grant(self, wanted: float) -> float:
        return wanted


class ForgetsAtSwitch(Reserve):
    """Clears its history when `field` of the configuration changes."""

    def __init__(self, field: str) -> None:
        super().__init__()
        self._field = field
        self._value: object = None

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
    def window_s(self, configuration: PhoneConfiguration) -> float:
        return 2 * configuration.window_s


class KeepsWindow(Reserve):
    """Averages over one window, whatever the row's is."""

    def __init__(self, window_s: float, reserve: float = RESERVE) -> None:
        self.reserve = reserve
        super().__init__()
        self._window_s = window_s

    def window_s(self, configuration: PhoneConfiguration) -> float:
        return self._window_s


class FlatThroughWindowChange:
    """An algorithm that never bursts, but takes no account of what a longer window still holds."""

    period_s = 0.5

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        share = BUDGET / max(len(requests), 1)
        return [min(each.power_w, share * each.configuration.p_limit_untriggered_nom_w) for each in requests]


class FixedWindow(Reserve):
    """Starts a new budget once a window from power-up, where the window should roll."""

    _age = 0

    def grant(self, wanted: float) -> float:
        if self._age % math.ceil(self.span_s / self.period_s) == 0:
            self.forget()
        self._age += 1
        return super().grant(wanted)


class MeanInDb(LoadController):
    _SILENCE = 1e-3

    def __init__(self) -> None:
        periods = round(WINDOW_S / self.period_s)
        self._levels = deque([math.log(RESERVE)] * periods)
        self._total = sum(self._levels)

    def grant(self, wanted: float) -> float:
        granted = wanted if self._total < math.log(BUDGET) * len(self._levels) else min(wanted, RESERVE)
        self._levels.append(math.log(max(granted, self._SILENCE)))
        self._total += self._levels[-1]
        while len(self._levels) > math.ceil(self.span_s / self.period_s):
            self._total -= self._levels.popleft()
        return granted


class BanksIdleCredit(SmoothBudget):
    most_credit = math.inf


class SplitBudgets:
    """Gives a whole budget to each group of requests that `group_of` tells apart."""

    period_s = Reserve.period_s

    def __init__(self, group_of: Callable[[PowerRequest], Hashable]) -> None:
        self._group_of = group_of
        self._budgets: dict[Hashable, Reserve] = {}

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        groups = list(map(self._group_of, requests))
        self._budgets.update({group: Reserve() for group in groups if group not in self._budgets})
        granted_w = {
            group: iter(budget.transmit(now_s, [each for each in requests if self._group_of(each) == group]))
            for group, budget in self._budgets.items()
        }
        return [next(granted_w[group]) for group in groups]


class BudgetPerAntenna(SplitBudgets):
    def __init__(self) -> None:
        super().__init__(lambda request: request.configuration.antenna)


class BudgetPerRadio(SplitBudgets):
    def __init__(self) -> None:
        super().__init__(lambda request: request.leg)


class SecondRadioUnbooked(Reserve):
    """Holds an added radio to its limit, and leaves it out of the books."""

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        booked_w = iter(super().transmit(now_s, [each for each in requests if not each.leg]))
        return [
            min(each.power_w, BUDGET * self.limit_w(each.configuration)) if each.leg else next(booked_w)
            for each in requests
        ]


class ForgetsAtLegChange(Reserve):
    """Clears its history when the number of radios on the air changes by `step`, while one stays on."""

    _count = 0

    def __init__(self, step: int) -> None:
        super().__init__()
        self._step = step

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if self._count and requests and len(requests) - self._count == self._step:
            self.forget()
        self._count = len(requests)
        return super().transmit(now_s, requests)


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


class LosesDeepReserve(TunableReserve):
    """Books the reserve but falls back only to the limit, when the margin is over 4 dB."""

    def grant(self, wanted: float) -> float:
        granted = super().grant(wanted)
        return max(granted, min(wanted, 1.0)) if (self.margin_db or 0.0) > 4 else granted
