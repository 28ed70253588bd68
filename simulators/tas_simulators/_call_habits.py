"""How the phone treats a call box: it dozes without a cell, is slow to attach, and signals by itself during a call."""

from collections.abc import Callable, Sequence

from tas_simulators._signalling import Timer
from tas_simulators.world import World

# A sleeping module was seen to take 2 to 8 minutes to find a cell. The other times are invented.
_LIFELIKE_DOZE_S = 200.0
_AWAKE_S = 120.0
_SLOWEST_ATTACH_S = 6.0
_FAILING_SHARE = 0.2
_RETRY_S = 10.0  # T3411 of TS 24.301.
_PASSING_EVERY_S = (30.0, 200.0)
_PASSING_FOR_S = (0.5, 3.0)


class CallHabits:
    def __init__(self, world: World, name: str) -> None:
        self.is_lifelike = False
        self.doze_s = 0.0
        """How long a dozing phone takes to find a cell."""
        self._world = world
        self._random = world.random(f"{name} call habits")
        self._cell_on_s = self._attach_s = 0.0
        self._awake_until_s = _AWAKE_S
        world.phone.on_restart.append(self.stay_awake)
        world.on_wake.append(self.stay_awake)

    def be_lifelike(self) -> None:
        self.is_lifelike, self.doze_s = True, _LIFELIKE_DOZE_S

    def stay_awake(self) -> None:
        """The phone has just lost a cell, or has been made to look for one."""
        self._awake_until_s = self._world.now_s + _AWAKE_S

    def cell_came_on(self) -> None:
        self._cell_on_s = self._attach_s = self._world.now_s
        if self.is_lifelike:
            fails_once = self._random.random() < _FAILING_SHARE
            self._attach_s += self._random.uniform(0, _SLOWEST_ATTACH_S) + fails_once * _RETRY_S

    def finds_cell(self) -> bool:
        now_s = self._world.now_s
        is_looking = now_s < self._awake_until_s or now_s >= self._cell_on_s + self.doze_s
        return self._world.phone.ready and is_looking and now_s >= self._attach_s

    def plan_passing_state(self, timer: Timer, words: Sequence[str], show: Callable[[str, float], None]) -> None:
        """With a lifelike phone, call `show` some time later with one of `words` and its duration."""
        if self.is_lifelike:
            word, duration_s = str(self._random.choice(words)), self._random.uniform(*_PASSING_FOR_S)
            timer.start(self._random.uniform(*_PASSING_EVERY_S), lambda: show(word, duration_s))
