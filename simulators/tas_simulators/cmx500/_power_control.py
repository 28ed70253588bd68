"""A cell's power control on the simulated CMX500. Only the closed loop and a continuous pattern never end."""

from collections.abc import Callable
from typing import Any

from tas_simulators._signalling import Timer, conflict, watts
from tas_simulators.world import World

_PROCEDURE_S = 1.0  # Invented.
_LOWEST_W = watts(-40)
_OPEN_LOOP_W = watts(0)


class PowerControl:
    """A phone stores no "up" command while it is at its present maximum (TS 38.213 7.1.1).

    So when the commands end, it stays at the level that it had then, even if its TAS allows more later.
    """

    def __init__(self, world: World) -> None:
        self.is_running = False
        self._level_w = _OPEN_LOOP_W
        self._timer = Timer(world)

    def burst_w(self, control: str) -> float | None:
        """For any control but the closed loop. None asks for the maximum."""
        return _LOWEST_W if control == "MIN" else None if self.is_running else self._level_w

    def select(self, control: str, sent_burst_w: float | None, end: Callable[[], None]) -> None:
        """`sent_burst_w` is None for a phone that has only now connected, or is not there."""
        self.stop(sent_burst_w)
        if control == "MAX":
            self.is_running = True
            self._timer.start(_PROCEDURE_S, end)

    def execute(self, values: dict[str, Any], end: Callable[[], None]) -> None:
        if values["control"] != "PATT":
            raise conflict("the power control does not use a pattern")
        self._timer.cancel()
        self.is_running = values["pattern"] in ("U1", "U3")
        if values["pattern"] == "D1":
            self._level_w = _LOWEST_W
        if values["repetition"] == "SING":
            self._timer.start(_PROCEDURE_S, end)

    def stop(self, sent_burst_w: float | None) -> None:
        self._timer.cancel()
        self.is_running = False
        self._level_w = _OPEN_LOOP_W if sent_burst_w is None else max(sent_burst_w, _LOWEST_W)
