"""One simulated phone: a radio that call boxes command, and a TAS algorithm that has the last word."""

import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass

from tas_bench.simulation import Configuration, Device
from tas_simulators.algorithm import PhoneConfiguration, PowerRequest, TasAlgorithm
from tas_simulators.emissions import Emissions
from tas_simulators.paths import RfPaths

BOOT_S = 20.0
_LOOP_STEP_DB = 0.05
_LONGEST_PERIOD_S = 10.0


@dataclass(frozen=True)
class Uplink:
    """What a call box has scheduled, spelt as in a device table."""

    technology: str
    band: str
    duplex: str
    modulation: str
    frequency_hz: float
    duty_cycle: float = 1.0


@dataclass(frozen=True)
class PowerCommand:
    """Burst powers, as a call box gives them."""

    burst_w: float | None = None
    """None for maximum power."""
    closed_loop: bool = False
    """If so, `burst_w` is wanted at the call box's connector, and the true path loss adds to it."""
    cap_burst_w: float = math.inf
    """The signalled P-max."""


class Phone:
    """Every method acts at the time of the last `advance`, which the world keeps up to date."""

    def __init__(self, device: Device, paths: RfPaths, make_algorithm: Callable[[], TasAlgorithm]) -> None:
        self.emissions = Emissions()
        self.state = device.configurations[0].state
        self.antenna = device.configurations[0].antenna
        self.tas_enabled = True
        self.failure: str | None = None
        """What the algorithm did wrong. The phone is then silent until it restarts."""
        self.on_restart: list[Callable[[], None]] = []
        """Call boxes listen here, to lose their call."""
        self.row: Configuration | None = None
        self._device = device
        self._paths = paths
        self._make_algorithm = make_algorithm
        self._algorithm: TasAlgorithm | None = None
        self._now_s = self._next_tick_s = self._ready_at_s = self._period_s = 0.0
        self._owner: object = None
        self._uplink: Uplink | None = None
        self._command = PowerCommand()
        self._requests: tuple[PowerRequest, ...] = ()
        self._views: dict[str, PhoneConfiguration] = {}
        self._power_up()

    @property
    def ready(self) -> bool:
        """False while it boots, when it cannot attach."""
        return self._now_s >= self._ready_at_s

    @property
    def uplink(self) -> Uplink | None:
        return self._uplink

    def supports(self, technology: str, band: str) -> bool:
        return any((row.technology, row.band) == (technology, band) for row in self._device.configurations)

    def transmit(self, owner: object, uplink: Uplink, command: PowerCommand) -> None:
        """Start or change the uplink. `owner` is the cell, and the latest one wins."""
        self._owner, self._uplink, self._command = owner, uplink, command
        self._settle()

    def fall_silent(self, owner: object) -> None:
        if owner is self._owner:
            self._owner = self._uplink = None
            self._settle()

    def restart(self) -> None:
        """Forgets the call, the history and the state. TAS comes back enabled."""
        self.fall_silent(self._owner)
        self.state, self.antenna = self._device.configurations[0].state, self._device.configurations[0].antenna
        self.tas_enabled = True
        self._ready_at_s = self._now_s + BOOT_S
        self._power_up()
        for listener in self.on_restart:
            listener()

    def set_state(self, state: str) -> None:
        self.state = state
        self._settle()

    def set_antenna(self, antenna: str) -> None:
        self.antenna = antenna
        self._settle()

    def set_tas(self, enabled: bool) -> None:
        self.tas_enabled = enabled
        self._settle()

    def advance(self, now_s: float) -> None:
        while self._algorithm is not None and self._next_tick_s <= now_s:
            if self.tas_enabled:
                self._tick(self._algorithm)
            self._next_tick_s += self._period_s
        self._now_s = now_s

    def _tick(self, algorithm: TasAlgorithm) -> None:
        try:
            powers_w = algorithm.transmit(self._next_tick_s, self._requests)
            if not hasattr(powers_w, "__len__") or len(powers_w) != len(self._requests):
                raise ValueError(f"transmit() must return a list with one power for each request, not {powers_w!r}")
            power_w = float(powers_w[0]) if self._requests else 0.0
            if not 0 <= power_w < math.inf:
                raise ValueError(f"transmit() must return watts, zero or more, not {power_w}")
        except (Exception, SystemExit) as error:
            self._break_down(error)
            power_w = 0.0
        self.emissions.record(self._next_tick_s, power_w, self.row)

    def _power_up(self) -> None:
        self._next_tick_s = self._now_s
        try:
            self._algorithm = self._make_algorithm()
            self._period_s = float(self._algorithm.period_s)
            if not 1e-3 <= self._period_s <= _LONGEST_PERIOD_S:
                raise ValueError(f"period_s must be from 0.001 to {_LONGEST_PERIOD_S:g}, not {self._period_s}")
        except (Exception, SystemExit) as error:
            self._break_down(error)

    def _break_down(self, error: BaseException) -> None:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
        # The algorithm's own file comes first. Later frames may be in a library that it called.
        frames = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
        self.failure = f"the simulated phone's algorithm failed{place}: {type(error).__name__}: {error}"
        self._algorithm = None

    def _settle(self) -> None:
        """Between two calls of the algorithm the power can only fall, and a new configuration starts silent."""
        before, self.row = self.row, self._find_row()
        power_w = 0.0
        self._requests = ()
        if self.row is not None and self._uplink is not None:
            request_w = self._request_w(self.row, self._uplink)
            self._requests = (PowerRequest(request_w, self._view(self.row)),)
            if not self.tas_enabled:
                power_w = request_w
            elif self.row is before:
                power_w = min(request_w, self.emissions.present_w)
        self.emissions.record(self._now_s, power_w, self.row)

    def _request_w(self, row: Configuration, uplink: Uplink) -> float:
        burst_w = math.inf if self._command.burst_w is None else self._command.burst_w
        if self._command.closed_loop and 0 < burst_w < math.inf:
            level_db = 10 * math.log10(burst_w) + self._paths.to_base_station_db(uplink.frequency_hz)
            burst_w = 10 ** (round(level_db / _LOOP_STEP_DB) * _LOOP_STEP_DB / 10)
        burst_w = min(burst_w, self._command.cap_burst_w, row.p_max_nom_w / row.duty_cycle)
        return min(burst_w * uplink.duty_cycle, row.p_max_nom_w)

    def _find_row(self) -> Configuration | None:
        uplink = self._uplink
        if uplink is None:
            return None
        radio = (uplink.technology, uplink.band)
        return min(
            (row for row in self._device.configurations if (row.technology, row.band) == radio),
            key=lambda row: (
                row.antenna != self.antenna,
                row.state != self.state,
                row.modulation != uplink.modulation,
                abs(row.duty_cycle - uplink.duty_cycle),
                abs(row.frequency_mhz * 1e6 - uplink.frequency_hz),
            ),
            default=None,
        )

    def _view(self, row: Configuration) -> PhoneConfiguration:
        if row.name not in self._views:
            siblings = (
                other for other in self._device.configurations if other.same_radio(row) and other.antenna == row.antenna
            )
            untriggered_w = (self._device.pre_trigger_limit_nom_w(row, other) for other in siblings)
            self._views[row.name] = PhoneConfiguration(
                row.name, row.technology, row.band, row.duplex, row.modulation, row.antenna, row.state,
                row.p_max_nom_w, row.p_limit_nom_w, row.duty_cycle,
                min(filter(None, untriggered_w), default=row.p_limit_nom_w),
            )  # fmt: skip
        return self._views[row.name]
