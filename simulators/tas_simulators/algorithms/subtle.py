"""Controllers with one fault each that lies beside the paths of SPR-004. All are the reserve controller otherwise."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from tas_simulators.algorithm import PhoneConfiguration, PowerRequest
from tas_simulators.algorithms.sound import Reserve


class Watchful(Reserve):
    """Tells its subclasses what happens to the first radio."""

    now_s = 0.0
    _last: PowerRequest | None = None
    _last_s = 0.0

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        self.now_s = now_s
        if requests:
            request, last = requests[0], self._last
            if last is not None and (silence_s := now_s - self._last_s - self.period_s) > self.period_s / 2:
                self.on_return(silence_s)
            if last is not None and request is not last:
                if request.configuration.name != last.configuration.name:
                    self.on_switch(last.configuration, request.configuration)
                elif request.power_w != last.power_w:
                    self.on_request(10 * math.log10(request.power_w / last.power_w))
            self._last, self._last_s = request, now_s
        return super().transmit(now_s, requests)

    def on_return(self, silence_s: float) -> None:
        pass

    def on_switch(self, source: PhoneConfiguration, target: PhoneConfiguration) -> None:
        pass

    def on_request(self, change_db: float) -> None:
        pass


class ForgetsOnTheWayUp(Watchful):
    def on_switch(self, source: PhoneConfiguration, target: PhoneConfiguration) -> None:
        if source.antenna != target.antenna and target.p_limit_nom_w > source.p_limit_nom_w:
            self.forget()


class ForgetsOnReturn(Watchful):
    _before = ""

    def on_switch(self, source: PhoneConfiguration, target: PhoneConfiguration) -> None:
        if target.band != source.band and target.band == self._before:
            self.forget()
        self._before = source.band


class ForgetsInAHurry(Watchful):
    _switched_s = -math.inf

    def on_switch(self, source: PhoneConfiguration, target: PhoneConfiguration) -> None:
        if 2 < self.now_s - self._switched_s < 10:
            self.forget()
        self._switched_s = self.now_s


class RunsOutOfSlots(Watchful):
    """Has room for the limits of only four rows. A fifth row gets the highest of them."""

    def __init__(self) -> None:
        super().__init__()
        self._limits_w: dict[str, float] = {}

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        if len(self._limits_w) < 4:
            self._limits_w[configuration.name] = super().limit_w(configuration)
        return self._limits_w.get(configuration.name) or max(self._limits_w.values())


class WrongLimitInOneRow(Reserve):
    """Takes the maximum for the limit in rows whose limit is over 5 dB lower, which SPR-004 does not choose."""

    def limit_w(self, configuration: PhoneConfiguration) -> float:
        return max(super().limit_w(configuration), configuration.p_max_nom_w * self._is_deep(configuration))

    def _is_deep(self, configuration: PhoneConfiguration) -> bool:
        return bool(configuration.p_max_nom_w > 10**0.5 * configuration.p_limit_nom_w)


class ForgetsAtThirdDrop(Watchful):
    _drops = 0

    def on_return(self, silence_s: float) -> None:
        self._drops += 1
        if self._drops % 3 == 0:
            self.forget()


class ForgetsAfterSleep(Watchful):
    def on_return(self, silence_s: float) -> None:
        if silence_s > 45:
            self.forget()


class ForgetsAtDropAfterSwitch(Watchful):
    _switched_s = -math.inf

    def on_switch(self, source: PhoneConfiguration, target: PhoneConfiguration) -> None:
        self._switched_s = self.now_s

    def on_return(self, silence_s: float) -> None:
        if silence_s > 2.5 and self.now_s - self._switched_s < 30:
            self.forget()


class _Lapsing(Watchful):
    """Neither limits nor books until `lapse_until_s`."""

    lapse_until_s = -math.inf

    def grant(self, wanted: float) -> float:
        if self.now_s < self.lapse_until_s:
            super().grant(0.0)
            return wanted
        return super().grant(wanted)


class WakesUpLate(_Lapsing):
    def on_return(self, silence_s: float) -> None:
        if silence_s > 600:
            self.lapse_until_s = self.now_s + 300


class LagsBehindARise(_Lapsing):
    def on_request(self, change_db: float) -> None:
        if change_db > 15:
            self.lapse_until_s = self.now_s + 3


class ForgetsAtADeepDip(Watchful):
    def on_request(self, change_db: float) -> None:
        if change_db < -30:
            self.forget()


class OverflowsItsQueue(Watchful):
    def __init__(self) -> None:
        super().__init__()
        self._changes_s: deque[float] = deque(maxlen=40)

    def on_request(self, change_db: float) -> None:
        self._changes_s.append(self.now_s)
        if len(self._changes_s) == self._changes_s.maxlen and self.now_s - self._changes_s[0] < 60:
            self._changes_s.clear()
            self.forget()


class IgnoresMiddleLevels(Reserve):
    """Leaves a request alone once it has stood for 10 s between the limit and the maximum."""

    _since_s = 0.0
    _power_w = 0.0

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if len(requests) == 1:
            request, row = requests[0], requests[0].configuration
            if request.power_w != self._power_w:
                self._since_s, self._power_w = now_s, request.power_w
            if now_s - self._since_s > 10 and row.p_limit_nom_w < request.power_w < 0.95 * row.p_max_nom_w:
                super().transmit(now_s, [replace(request, power_w=row.p_limit_nom_w)])
                return [request.power_w]
        return super().transmit(now_s, requests)


class CounterWraps(Reserve):
    """Counts periods in 15 bits. Past that, about 4.5 hours in, its books no longer fill."""

    _count = 0

    def grant(self, wanted: float) -> float:
        self._count += 1
        if self._count >= 2**15:
            self.forget()
        return super().grant(wanted)
