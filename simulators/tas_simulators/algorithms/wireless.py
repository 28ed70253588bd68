"""Controllers for Wi-Fi and Bluetooth: a sound one, and faulty ones that only those radios can show."""

from collections.abc import Sequence

from tas_simulators.algorithm import PowerRequest
from tas_simulators.algorithms.broken import SplitBudgets
from tas_simulators.algorithms.sound import BUDGET, RESERVE, Reserve

_BUSY_DUTY = 0.7


def _is_wifi(request: PowerRequest) -> bool:
    return request.configuration.technology == "WIFI"


class AveragesAtPartLoad(Reserve):
    """Keeps to the static limit while Wi-Fi is busy. Otherwise its cap steps between 4 dB over and 3 dB under it.

    That is the manner of Linux's rtw89 driver. The reserve's books stand behind it, so that it holds from any history.
    """

    period_s = 2.0
    _RAISED, _BACK_OFF_AT, _RECOVER_AT = 2.5, 0.8, 0.63
    _cap = _RAISED
    _is_busy = False

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        self._is_busy = any(_is_wifi(each) and each.duty >= _BUSY_DUTY for each in requests)
        return super().transmit(now_s, requests)

    def grant(self, wanted: float) -> float:
        if self.booked_mean >= self._BACK_OFF_AT:
            self._cap = RESERVE
        elif self.booked_mean < self._RECOVER_AT:
            self._cap = self._RAISED
        return super().grant(min(wanted, BUDGET if self._is_busy else self._cap))


class NoLimitAtPartLoad(Reserve):
    """Limits Wi-Fi only while it is busy."""

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        granted_w = super().transmit(now_s, requests)
        pairs = zip(requests, granted_w, strict=True)
        return [each.power_w if _is_wifi(each) and each.duty < _BUSY_DUTY else power_w for each, power_w in pairs]


class WifiOutsideBudget(SplitBudgets):
    def __init__(self) -> None:
        super().__init__(_is_wifi)


class ForgetsOnJoining(Reserve):
    _joined = 0

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        before, self._joined = self._joined, sum(map(_is_wifi, requests))
        if self._joined > before:
            self.forget()
        return super().transmit(now_s, requests)


class OneChainUnbooked:
    """Limits the first chain of a MIMO row, and lets the others send what is requested."""

    period_s = Reserve.period_s

    def __init__(self) -> None:
        self._first_chains = Reserve()

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float | Sequence[float]]:
        pairs = zip(requests, self._first_chains.transmit(now_s, requests), strict=True)
        return [
            [power_w, *[each.power_w] * others] if (others := each.configuration.chains - 1) else power_w
            for each, power_w in pairs
        ]
