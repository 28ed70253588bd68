"""Reserve controllers that take their reserve from the TAS parameter `reserve_margin_db`."""

from collections.abc import Sequence

from tas_simulators.algorithm import PowerRequest
from tas_simulators.algorithms.sound import BUDGET, Reserve

_USUAL_MARGIN_DB = 3.0


class TunableReserve(Reserve):
    """Its books are kept in terms of the reserve, so a new margin starts them afresh."""

    margin_db: float | None = None

    def transmit(self, now_s: float, requests: Sequence[PowerRequest]) -> Sequence[float]:
        if requests:
            margin_db = float(requests[0].configuration.parameters.get("reserve_margin_db", _USUAL_MARGIN_DB))
            if margin_db != self.margin_db:
                self.margin_db, self.reserve = margin_db, min(10 ** (-margin_db / 10), BUDGET)
                self.forget()
        return super().transmit(now_s, requests)


class LosesDeepReserve(TunableReserve):
    """With a margin of over 4 dB it books the reserve, but falls back only to the limit."""

    def grant(self, wanted: float) -> float:
        granted = super().grant(wanted)
        return max(granted, min(wanted, 1.0)) if (self.margin_db or 0.0) > 4 else granted
