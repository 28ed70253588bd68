"""The shared world that the simulated instruments observe."""

import heapq
import itertools
import math
import threading
import zlib
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from tas_bench.simulation import Clock, Device
from tas_simulators.algorithm import TasAlgorithm
from tas_simulators.battery import Battery
from tas_simulators.emissions import Emissions
from tas_simulators.paths import RfPaths
from tas_simulators.phone import Phone


class World:
    """A device, its RF paths and a calendar. Nothing moves until `advance` catches up with the clock.

    The hub advances it before each message. Other code uses `with world:`, which also takes the lock.
    """

    def __init__(
        self, device: Device, clock: Clock, make_algorithm: Callable[[], TasAlgorithm], seed: int = 0, part: str = ""
    ) -> None:
        self.device = device
        self.clock = clock
        self.seed = seed
        self._part = part
        self.now_s = 0.0
        self.paths = RfPaths()
        self.phone = Phone(device, self.paths, make_algorithm)
        self.battery = Battery(self.phone, self.after)
        self.on_wake: list[Callable[[], None]] = []
        """Call boxes listen here for the end of airplane mode, when the device looks for a cell."""
        self.on_prepare: defaultdict[str, list[Callable[[], None]]] = defaultdict(list)
        """Listeners for the device's steps `wifi_join`, `bluetooth_test_mode` and `traffic_server`, by that name."""
        self.leaks = Emissions()
        """What access points leak into the sensors, as if the device had sent it."""
        self._lock = threading.RLock()
        self._calendar: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def __enter__(self) -> "World":
        self._lock.acquire()
        try:
            self.advance()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._lock.release()

    def random(self, name: str) -> np.random.Generator:
        """A stream of its own for each name, so that one instrument's draws never shift another's."""
        return self.lasting_random(name + self._part)

    def lasting_random(self, name: str) -> np.random.Generator:
        """Random numbers for what is the same in every part of a run."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def after(self, delay_s: float, action: Callable[[], None]) -> None:
        """Run `action` later. While it runs, `now_s` is its own time."""
        heapq.heappush(self._calendar, (self.now_s + max(delay_s, 0.0), next(self._order), action))

    def next_event_s(self) -> float:
        return self._calendar[0][0] if self._calendar else math.inf

    def advance(self) -> None:
        now_s = self.clock.now_s()
        while self._calendar and self._calendar[0][0] <= now_s:
            self.now_s, _, action = heapq.heappop(self._calendar)
            self.phone.advance(self.now_s)
            action()
        self.now_s = now_s
        self.phone.advance(now_s)


class Timer:
    """A timer for one pending action. Starting another calls off the first."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._ticket = 0

    def start(self, delay_s: float, action: Callable[[], None]) -> None:
        self.cancel()
        ticket = self._ticket
        self._world.after(delay_s, lambda: action() if ticket == self._ticket else None)

    def cancel(self) -> None:
        self._ticket += 1
