"""The simulated phone's battery and temperature. The figures are invented."""

import math
from collections.abc import Callable

from tas_simulators.phone import Phone

_STEP_S = 10.0
_CHARGING_S = 3600.0
_BOOTS_AT_PERCENT = 5.0
_IDLE_SHARE = 0.1
"""Of the drain in a call."""
_ROOM_C, _CALL_HEAT_C, _CHARGER_HEAT_C = 25.0, 20.0, 5.0
_WARM_UP_S = 900.0


class Battery:
    """A battery that stays full and cool until `limit` or `empty` is called. A flat one keeps the phone off."""

    def __init__(self, phone: Phone, after: Callable[[float, Callable[[], None]], None]) -> None:
        self.percent, self.temperature_c = 100.0, _ROOM_C
        self.is_charging = True
        self._phone, self._after = phone, after
        self._life_s = math.inf
        self._is_running = False

    def limit(self, life_s: float) -> None:
        """Let a full battery last for this long in a call, and the phone warm up."""
        self._life_s = life_s
        if not self._is_running:
            self._is_running = True
            self._after(_STEP_S, self._step)

    def empty(self) -> None:
        """Go flat at once, with the charger off."""
        self.percent, self.is_charging = 0.0, False
        self._power_phone(False)
        self.limit(self._life_s)

    def _step(self) -> None:
        in_call = any(leg.uplink for leg in self._phone.legs)
        if self.is_charging:
            self.percent = min(self.percent + 100 * _STEP_S / _CHARGING_S, 100.0)
        else:
            self.percent = max(self.percent - (1 if in_call else _IDLE_SHARE) * 100 * _STEP_S / self._life_s, 0.0)
        settled_c = _ROOM_C + (_CALL_HEAT_C if in_call else 0) + (_CHARGER_HEAT_C if self.is_charging else 0)
        self.temperature_c += (settled_c - self.temperature_c) * _STEP_S / _WARM_UP_S
        self._power_phone(self.percent > (0 if self._phone.has_power else _BOOTS_AT_PERCENT))
        self._after(_STEP_S, self._step)

    def _power_phone(self, on: bool) -> None:
        if on != self._phone.has_power:
            self._phone.has_power = on
            self._phone.restart()
