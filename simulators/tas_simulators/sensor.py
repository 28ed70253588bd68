"""What every simulated power sensor shares: the RF that reaches it, its noise, and its faults."""

import copy
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from tas_bench.simulation import Configuration
from tas_simulators._settings import Parser
from tas_simulators.emissions import Floats
from tas_simulators.hub import Hub
from tas_simulators.scpi import Later, Reply, ScpiInstrument
from tas_simulators.world import World

INFINITY_CODE = 9.9e37
_RELATIVE_NOISE = 0.003
_NOISE_FLOOR_W = 1e-10
# At the usual interval of 0.1 s this costs one reading, at whichever moment of its interval the meter was asked.
_HESITATION_S = 0.3
# Longer apertures see the frame's mean, with no ripple.
_RESOLVING_APERTURE_S = 0.5e-3


class SimulatedSensor(ScpiInstrument):
    """A power sensor that draws samples only when somebody asks. Bring faults about inside `with world:`."""

    maker = "tas-bench"
    model = "sensor"
    settings: ClassVar[dict[str, tuple[str, Parser]]] = {}
    """The commands that only store a value: by header, its attribute and its parser."""
    entry: ClassVar[dict[str, Any]]
    """Its entry in a bench file, without the address."""

    def __init__(self, world: World, name: str, antennas: tuple[str, ...]) -> None:
        super().__init__(world, name)
        self.serial_number = f"SIMULATED{zlib.crc32(name.encode()) % 10**6:06}"
        self.identity = f"{self.maker},{self.model},{self.serial_number},1.0"
        self.extra_loss_db = 0.0
        """In this sensor's branch alone."""
        self.range_mhz = (0.0, np.inf)
        """What the filter in its branch lets through."""
        self.drop_share = 0.0
        """The share of samples that it loses."""
        self.overload_reading_w = INFINITY_CODE
        """What it reads while overloaded. No source says, so a plausible clipped power can be tried too."""
        self.noise_floor_w = _NOISE_FLOOR_W
        self.zero_offset_w = 0.0
        """What it reads with no signal, until it is zeroed."""
        self._antennas = antennas
        self._noise = world.random(name)
        self._overload_s = self._stuck_s = (0.0, 0.0)
        self._latest_w = self._owed = 0.0
        for header, (attribute, parse) in self.settings.items():
            self.add_command(header, partial(self._store, attribute, parse))
        self.reset()

    @classmethod
    def serve(cls, hub: Hub, name: str, antennas: tuple[str, ...]) -> tuple[Self, dict[str, Any]]:
        """The simulator, and its entry in a bench file."""
        sensor = cls(hub.world, name, antennas)
        return sensor, copy.deepcopy(cls.entry) | {"address": hub.listen_visa(name, sensor)}

    def reset(self) -> None:
        self.offset_db, self.duty_cycle_percent = 0.0, 1.0
        self.offset_on = self.duty_cycle_on = False

    def change(self, **values: object) -> None:
        """Take new settings, once the old ones have measured what is due."""
        self.catch_up()
        vars(self).update(values)

    @property
    def correction_gain(self) -> float:
        """What it adds to its readings at its user's wish."""
        offset = 10 ** (self.offset_db / 10) if self.offset_on else 1.0
        return float(offset * 100 / self.duty_cycle_percent if self.duty_cycle_on else offset)

    @property
    def antennas(self) -> tuple[str, ...]:
        """The ports that it is cabled to. None at all unplugs it."""
        return self._antennas

    @antennas.setter
    def antennas(self, antennas: tuple[str, ...]) -> None:
        self.catch_up()
        self._antennas = antennas

    @property
    def is_overloaded(self) -> bool:
        return self.world.now_s < self._overload_s[1]

    def overload(self, duration_s: float) -> None:
        self.catch_up()
        self._overload_s = (self.world.now_s, self.world.now_s + duration_s)

    def stick(self, duration_s: float) -> None:
        """Repeat the latest reading."""
        self.catch_up()
        self._stuck_s = (self.world.now_s, self.world.now_s + duration_s)

    def fill_buffer(self) -> None:
        """Act as if its buffer had overflowed. A meter that has none loses nothing."""

    def catch_up(self) -> None:
        """Take the samples that are due, before something changes."""

    def overloaded_between(self, start_s: float, end_s: float) -> bool:
        return start_s < self._overload_s[1] and end_s > self._overload_s[0]

    def detected_w(self, true_w: Floats) -> Floats:
        """What the detector makes of the power that reaches it."""
        return true_w

    def readings_w(self, edges_s: Floats) -> Floats:
        """One reading between each pair of edges."""
        true_w = self.world.phone.emissions.means(edges_s, self._gain)
        if edges_s[1] - edges_s[0] < _RESOLVING_APERTURE_S:
            true_w = true_w * self._burst_shape(edges_s)
        true_w = self.detected_w(true_w + self.world.leaks.means(edges_s, self._gain))
        noise_w = (true_w * _RELATIVE_NOISE + self.noise_floor_w) * self._noise.standard_normal(len(true_w))
        values_w = true_w + noise_w + self.zero_offset_w
        if edges_s[0] < self._stuck_s[1]:
            values_w[_during(edges_s, self._stuck_s)] = self._latest_w
        self._latest_w = float(values_w[-1])
        if edges_s[0] < self._overload_s[1]:
            values_w[_during(edges_s, self._overload_s)] = self.overload_reading_w
        return values_w

    def latest_result(self, started_s: float, period_s: float, reply: Callable[[Floats], Reply]) -> Reply:
        """The newest result of a meter that runs freely. It drops a sample by answering too late for the next poll."""

        def answer() -> Reply:
            end_s = started_s + max((self.world.now_s - started_s) // period_s, 1) * period_s
            return reply(np.array([end_s - period_s, end_s]))

        delay_s = started_s + period_s - self.world.now_s
        if self.drop_share and not self.kept(1)[0]:
            delay_s = max(delay_s, _HESITATION_S)
        return Later(delay_s, answer) if delay_s > 0 else answer()

    def kept(self, count: int) -> NDArray[np.bool_]:
        """Which of the next samples survive `drop_share`. The losses are evenly spread."""
        owed = self._owed + self.drop_share * np.arange(count + 1)
        self._owed = float(owed[-1] % 1)
        return np.asarray(np.diff(np.floor(owed)) == 0)

    def _store(self, attribute: str, parse: Parser, text: str) -> None:
        self.change(**{attribute: parse(text)})

    def _burst_shape(self, edges_s: Floats) -> Floats:
        """Each sample over the frame's mean, for one burst at the start of each frame."""
        if (uplink := self.world.phone.legs[0].uplink) is None:
            return np.ones(len(edges_s) - 1)
        frames = edges_s / (0.06 / 13 if uplink.technology == "GSM" else 0.01)
        energies = np.floor(frames) + np.minimum(frames % 1 / uplink.duty_cycle, 1)
        return np.asarray(np.diff(energies) / np.diff(frames))

    def _gain(self, row: Configuration) -> float:
        paths = self.world.paths
        if not paths.cabled or not self._antennas:
            return 0.0
        loss_db = paths.to_sensor_db(row.frequency_mhz * 1e6) + self.extra_loss_db
        if row.antenna not in self._antennas:
            loss_db += paths.isolation_db
        if not self.range_mhz[0] <= row.frequency_mhz <= self.range_mhz[1]:
            loss_db += paths.filter_rejection_db
        return float(10 ** (-loss_db / 10))


def any_of(random: np.random.Generator, *settings: str) -> list[str]:
    """A command for each setting, which is written as its header and then its values: `UNIT:POW W|DBM`."""
    parts = (setting.split(maxsplit=1) for setting in settings)
    return [f"{header} {random.choice(values.split('|'))}" for header, values in parts]


def _during(edges_s: Floats, span_s: tuple[float, float]) -> NDArray[np.bool_]:
    return (edges_s[1:] > span_s[0]) & (edges_s[:-1] < span_s[1])


def in_dbm(values_w: Floats) -> Floats:
    """Codes stay codes, and what has no logarithm becomes one."""
    levels_dbm = 10 * np.log10(np.maximum(values_w, 1e-30)) + 30
    return np.where((values_w > 0) & (values_w < INFINITY_CODE), levels_dbm, np.copysign(INFINITY_CODE, values_w))


def as_text(values: Floats) -> str:
    return ",".join(f"{value:+.8E}" for value in values.tolist())
