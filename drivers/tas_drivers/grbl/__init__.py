"""Three-axis gantries under GRBL 1.1.

Enable homing (`$22=1`) in a direction that lifts the probe, and make the motors hold at rest (`$1=255`). The gantry
homes only when the operator types `home`. Ctrl-C stops homing too.

A gantry homes outside the work volume. From there, the probe crosses at that height to a point above its target, and
then comes straight down. Keep that plane clear.

An Arduino restarts when its port is opened, so each `check`, `run` and `resume` asks to home it. The port then stays
open. A port that broke is opened again with DTR low. This may avoid the restart on Windows, but not on Linux.
"""

import contextlib
import math
import re
from collections.abc import Callable, Iterator

from pydantic import Field

from tas_bench.driver import (
    Assumption,
    ByteStream,
    Driver,
    DriverContext,
    DriverSettings,
    Identity,
    InstrumentError,
    LinkError,
    MotionError,
    Prompt,
)
from tas_drivers.grbl._port import Halted, Port

Point = tuple[float, float, float]

_REPORTS_BETWEEN_OFFSETS = 35
_SLOWEST_SHARE = 0.1  # The controller's rate limits may slow a move this much.
_FULL_FEED = "\x90"
_Z_HOMES_DOWNWARDS = 1 << 2
_ALWAYS_HOLD = 255
_SLACK_MOTORS = "its motors go slack at rest, so the probe can sink into the phantom"
_TRIPLE = r"(-?\d+\.\d+),(-?\d+\.\d+),(-?\d+\.\d+)"
_STATUS = re.compile(rf"<([\w:]+)\|([MW])Pos:{_TRIPLE}[|>,]")
_OFFSET = re.compile(rf"\|WCO:{_TRIPLE}")
_OPTION = re.compile(r"\$(\d+)=(-?\d+(?:\.\d+)?)")


class GrblGantry(Driver):
    """A GRBL 1.1 gantry with homing switches. Positions are machine coordinates, which are usually negative."""

    role = "robot"

    class Settings(Driver.Settings):
        address: str = Field(min_length=1)
        """A serial port such as COM3 or /dev/ttyUSB0, or socket://host:port."""
        baud_rate: int = Field(default=115200, gt=0)
        """The speed of the serial port."""
        tolerance_mm: float = Field(default=0.1, gt=0, le=1)
        """How near its target a move must end."""
        boot_s: float = Field(default=2, ge=0, le=30)
        """The wait after opening the port, which restarts most controllers."""
        homing_s: float = Field(default=120, gt=0, le=600)
        """How long homing may take."""
        timeout_s: float = Field(default=5, gt=0, le=600)
        """How long to wait for a reply."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        stream = ByteStream(self.settings.address, self.clock, self.settings.baud_rate)
        self._port = Port(stream, context, self.settings.timeout_s)
        self._identity = Identity(model="GRBL")
        self._options: dict[int, float] = {}
        self._offset_mm: Point | None = None
        self._has_homed = False

    def open(self) -> Identity:
        self._port.open(self.settings.boot_s)
        # In any other state it answers no `$` command, and must still be stoppable.
        if self._report().startswith(("<Idle", "<Alarm")):
            self._read_options()
        self._offset_mm = None
        return self._identity

    def close(self) -> None:
        self._port.close()

    def make_safe(self) -> None:
        """Abandon a move and keep the position. An alarm, an open door or someone else's hold is left alone."""
        if self._report().startswith(("<Run", "<Jog")):
            self._abandon_move()

    def clear_height_mm(self) -> float | None:
        """The height at which homing crosses the whole table: the probe's pull-off distance below the top."""
        return -self._options[27] if 27 in self._options and not self._z_homes_downwards else None

    def position_mm(self) -> Point:
        return self._resting_position_mm(may_home=True)

    def move(self, target_mm: Point, speed_mm_per_s: float) -> None:
        if not all(map(math.isfinite, target_mm)) or not 0 < speed_mm_per_s < math.inf:
            raise MotionError(f"{self.context.name} cannot move to {target_mm} at {speed_mm_per_s} mm/s")
        # A path that was planned before an alarm does not start at home.
        travel_s = math.dist(self._resting_position_mm(may_home=False), target_mm) / speed_mm_per_s
        assert self._offset_mm is not None
        x, y, z = (machine - offset for machine, offset in zip(target_mm, self._offset_mm, strict=True))
        deadline_s = self.clock.now_s() + travel_s / _SLOWEST_SHARE + self.settings.timeout_s
        with self._stopping_on_error(self._abandon_move):
            self._port.command(f"G21 G90 G94 G1 X{x:.3f} Y{y:.3f} Z{z:.3f} F{speed_mm_per_s * 60:.3f}")
            while True:  # The "ok" meant only that the move was queued.
                state, position_mm = self._status()
                miss_mm = math.dist(position_mm, target_mm)
                if state == "Idle" and miss_mm <= self.settings.tolerance_mm:
                    return
                if state not in ("Idle", "Run"):
                    raise self._not_free(state)
                if self.clock.now_s() > deadline_s:
                    raise MotionError(f"{self.context.name} did not reach its target, {miss_mm:.1f} mm away")

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption(
            "it has homing switches, and was homed",
            trial=(lambda: "it found them during this check") if self._has_homed else None,
            advice="It was not homed now. Make sure that nobody unlocked it with $X in place of homing.",
        )
        yield Assumption("its motors hold at rest", trial=self._try_holding, advice="Set $1=255.", only_warns=True)

    def _try_holding(self) -> str:
        if self._options.get(1) != _ALWAYS_HOLD:
            raise InstrumentError(_SLACK_MOTORS)
        return "$1=255"

    @property
    def _z_homes_downwards(self) -> bool:
        return bool(int(self._options.get(23, 0)) & _Z_HOMES_DOWNWARDS)

    def _resting_position_mm(self, may_home: bool) -> Point:
        state, position_mm = self._status()
        if state == "Alarm" and may_home and self._options.get(22) and self._homes_at_a_persons_word():
            state, position_mm = self._status()
        if state != "Idle":
            raise self._not_free(state)
        if not self._options.get(22):
            raise MotionError(f"{self.context.name} is not known to home ($22=1), so its coordinates mean nothing")
        return position_mm

    def _read_options(self) -> None:
        name, is_first = self.context.name, not self._options
        options = {int(key): float(value) for key, value in _OPTION.findall(" ".join(self._port.command("$$")))}
        build = re.search(r"\[VER:([^:\]]*):([^\]]*)\]", "".join(self._port.command("$I")))
        if not options or not build or not build[1].startswith("1.1"):
            self.close()
            raise InstrumentError(f"{name}: {self.settings.address} is not a GRBL 1.1 controller")
        self._port.send(_FULL_FEED)
        self._options, self._offset_mm = options, None
        self._identity = Identity(
            model="GRBL", firmware=build[1], serial_number=build[2], simulated=build[2].startswith("SIMULATED")
        )
        if is_first and options.get(1) != _ALWAYS_HOLD:
            self.context.operator.tell(f"{name}: {_SLACK_MOTORS}. Set $1=255.")

    def _homes_at_a_persons_word(self) -> bool:
        """Ask a person whether the gantry may home, which also clears an alarm."""
        name = self.context.name
        if self._z_homes_downwards:
            raise MotionError(f"{name} homes its z axis downwards ($23), which would drive the probe into the phantom")
        text = (
            f"{name} must find its home switches. It will lift the probe, cross to them, and come back at that "
            "height. If its way is clear, type 'home' to let it move."
        )
        if self.context.operator.ask(Prompt(text, "home-gantry")).strip().lower() != "home":
            return False
        with self._stopping_on_error(self._port.reset):  # Homing heeds no feed hold.
            self._port.command("$H", self.settings.homing_s)
        self._has_homed = True
        return True

    @contextlib.contextmanager
    def _stopping_on_error(self, stop: Callable[[], None]) -> Iterator[None]:
        try:
            yield
        except Halted:
            raise
        except BaseException as error:
            try:
                stop()
            except InstrumentError as failure:
                if isinstance(error, Exception):
                    raise MotionError(f"{error}; the gantry did not confirm a stop: {failure}") from error
            raise

    def _abandon_move(self) -> None:
        # An alarm or a restart has stopped it too.
        with self.clock.shielded(), contextlib.suppress(Halted):
            self._port.send_at_all_costs("!")
            deadline_s = self.clock.now_s() + self.settings.timeout_s
            while (report := self._report()).startswith(("<Run", "<Jog", "<Hold:1")):
                if self.clock.now_s() > deadline_s:
                    raise MotionError(f"{self.context.name} does not stop: {report}")
            if report.startswith("<Hold:0"):
                # Only now does a reset empty the queue without losing the position.
                self._port.reset()
        self._offset_mm = None

    def _status(self) -> tuple[str, Point]:
        for _ in range(_REPORTS_BETWEEN_OFFSETS):
            report = self._report()
            if not (status := _STATUS.match(report)):
                raise LinkError(f"{self.context.name} reported {report[:80]!r}")
            if self._offset_mm is not None:
                offset_mm = self._offset_mm if status[2] == "W" else (0.0, 0.0, 0.0)
                x, y, z = (a + b for a, b in zip(self._millimetres(status.groups()[2:]), offset_mm, strict=True))
                return status[1], (x, y, z)
        raise InstrumentError(f"{self.context.name} never reports its work offset (WCO)")

    def _report(self) -> str:
        report = self._port.report()
        if offset := _OFFSET.search(report):
            self._offset_mm = self._millimetres(offset.groups())
        return report

    def _millimetres(self, texts: tuple[str, ...]) -> Point:
        x, y, z = (float(text) * (25.4 if self._options.get(13) else 1.0) for text in texts)
        return x, y, z

    def _not_free(self, state: str) -> MotionError:
        return Halted(f"{self.context.name} is in the state {state}. Find the cause, and clear it at the gantry")
