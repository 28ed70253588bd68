"""The base of the simulated call boxes, and how the phone behaves towards one."""

from collections.abc import Callable, Mapping, Sequence

from tas_simulators.scpi import ScpiInstrument
from tas_simulators.world import Timer, World

# From one user's LTE event log on a CMW500. No other times are published, so every call box borrows these.
CELL_START_S = 2.0
ATTACH_S = 1.2
SIGNALLING_S = 0.4
RETUNE_S = 0.1
REDIRECTION_S = 1.6
SEARCH_AFTER_LOSS_S = 10.0  # Invented.
# A sleeping module was seen to take 2 to 8 minutes to find a cell. The other times are invented.
_LIFELIKE_DOZE_S = 200.0
_AWAKE_S = 120.0
_SLOWEST_ATTACH_S = 6.0
_FAILING_SHARE = 0.2
_RETRY_S = 10.0  # T3411 of TS 24.301.
_PASSING_EVERY_S = (30.0, 200.0)
_PASSING_FOR_S = (0.5, 3.0)


class CallHabits:
    """A phone that may doze without a cell, be slow to attach, and signal by itself during a call."""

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

    def stay_awake(self) -> None:
        """Keep the phone looking. It has just lost a cell, or has been made to look for one."""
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


class SimulatedCallBox(ScpiInstrument):
    """A call box that the phone can attach to. Use its methods inside `with world:`."""

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name)
        self.habits = CallHabits(world, name)
        self._handover_will_fail = False
        world.phone.on_restart.append(self.lose_call)

    def lose_call(self) -> None:
        """Make the radio link fail. The phone finds the cell again later."""
        raise NotImplementedError

    def operate(self, step: Mapping[str, str]) -> None:
        """Do a step at the front panel. `step` holds the values of the driver's prompt."""

    def be_lifelike(self) -> None:
        self.habits.is_lifelike, self.habits.doze_s = True, _LIFELIKE_DOZE_S

    def fail_next_handover(self) -> None:
        self._handover_will_fail = True

    def handover_fails(self) -> bool:
        fails, self._handover_will_fail = self._handover_will_fail, False
        return fails
