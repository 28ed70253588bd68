"""Moves a probe with a three-axis gantry under GRBL 1.1."""

import math
import re

from pydantic import Field

from tas_bench.driver import (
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

Point = tuple[float, float, float]

_STATUS_INTERVAL_S = 0.2
_REPORTS_BETWEEN_OFFSETS = 35
_SLOWEST_SHARE = 0.1  # The controller's rate limits and feed override may slow a move this much.
_ALARMS = {"1": "a hard limit, position lost", "2": "a soft limit", "3": "a reset in motion, position lost"}
_ERRORS = {"5": "homing is disabled", "8": "not idle", "9": "locked by an alarm", "20": "unsupported command"}
_TRIPLE = r"(-?\d+\.\d+),(-?\d+\.\d+),(-?\d+\.\d+)"
_STATUS = re.compile(rf"<([\w:]+)\|([MW])Pos:{_TRIPLE}[|>,]")
_OFFSET = re.compile(rf"\|WCO:{_TRIPLE}")


class GrblGantry(Driver):
    """A GRBL 1.1 gantry with homing switches. Positions are machine coordinates, which are usually negative."""

    role = "robot"

    class Settings(Driver.Settings):
        address: str = Field(min_length=1)
        """A serial port such as COM3 or /dev/ttyUSB0, or socket://host:port."""
        baud_rate: int = Field(default=115200, gt=0)
        """Of the serial port."""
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
        self._stream = ByteStream(self.settings.address, self.clock, self.settings.baud_rate)
        self._asked_at_s = -math.inf
        self._mm_per_unit = 1.0
        self._offset_mm: Point | None = None
        self._homing_enabled = self._awaits_homing = False

    def open(self) -> Identity:
        self._stream.open()
        try:
            booted_s = self.clock.now_s() + self.settings.boot_s
            early = self._stream.read_available(self.settings.boot_s)
            self.clock.sleep(booted_s - self.clock.now_s())
            greeting = (early + self._stream.read_available()).decode("ascii", "replace").strip()
            if greeting:
                self.context.log("received", greeting)
            self._offset_mm = None
            self._awaits_homing = "to unlock" in greeting
            if self._report().startswith(("<Run", "<Jog", "<Hold", "<Door")):
                return Identity(model="GRBL")  # It answers no `$` command now, and must still be stoppable.
            options = dict(line.partition("=")[::2] for line in self._command("$$"))
            build = re.search(r"\[VER:([^:\]]*):([^\]]*)\]", "".join(self._command("$I")))
            if not build or not build[1].startswith("1.1"):
                raise InstrumentError(f"{self.context.name}: {self.settings.address} is not a GRBL 1.1 controller")
        except BaseException:
            self.close()
            raise
        self._mm_per_unit = 25.4 if options.get("$13") == "1" else 1.0
        self._offset_mm = None
        self._homing_enabled = options.get("$22") == "1"
        return Identity(
            model="GRBL", firmware=build[1], serial_number=build[2], simulated=build[2].startswith("SIMULATED")
        )

    def close(self) -> None:
        self._stream.close()

    def make_safe(self) -> None:
        """Abandons a move and keeps the position. An alarm, an open door or someone else's hold is left alone."""
        if self._report().startswith(("<Run", "<Jog")):
            self._abandon_move()

    def position_mm(self) -> Point:
        if self._awaits_homing:
            self._offer_homing()
        state, position_mm = self._status()
        if state != "Idle":
            raise self._not_free(state)
        if not self._homing_enabled:
            raise MotionError(f"{self.context.name} is not known to home ($22=1), so its coordinates mean nothing")
        return position_mm

    def move(self, target_mm: Point, speed_mm_per_s: float) -> None:
        if not all(map(math.isfinite, target_mm)) or not 0 < speed_mm_per_s < math.inf:
            raise MotionError(f"{self.context.name} cannot move to {target_mm} at {speed_mm_per_s} mm/s")
        travel_s = math.dist(self.position_mm(), target_mm) / speed_mm_per_s
        assert self._offset_mm is not None
        x, y, z = (machine - offset for machine, offset in zip(target_mm, self._offset_mm, strict=True))
        deadline_s = self.clock.now_s() + travel_s / _SLOWEST_SHARE + self.settings.timeout_s
        try:
            self._command(f"G21 G90 G1 X{x:.3f} Y{y:.3f} Z{z:.3f} F{speed_mm_per_s * 60:.3f}")
            while True:  # The "ok" meant only that the move was queued.
                state, position_mm = self._status()
                miss_mm = math.dist(position_mm, target_mm)
                if state == "Idle" and miss_mm <= self.settings.tolerance_mm:
                    return
                if state not in ("Idle", "Run"):
                    raise self._not_free(state)
                if self.clock.now_s() > deadline_s:
                    raise MotionError(f"{self.context.name} did not reach its target, {miss_mm:.1f} mm away")
        except _Halted:
            raise
        except BaseException as error:
            try:
                self._abandon_move()
            except InstrumentError as failure:
                if isinstance(error, Exception):
                    raise MotionError(f"{error}; the gantry did not confirm a stop: {failure}") from error
            raise

    def _offer_homing(self) -> None:
        """Homing also clears the alarm of power-up, so it takes a person's word."""
        self._awaits_homing = False
        text = f"{self.context.name} must find its home switches. If its way is clear, type 'home' to let it move."
        if self.context.operator.ask(Prompt(text, "home-gantry")).strip().lower() == "home":
            self._command("$H", self.settings.homing_s)
        else:
            self._awaits_homing = self._status()[0] == "Alarm"

    def _abandon_move(self) -> None:
        if not self._stream.is_open:
            self._stream.open()
        self._send("!")
        deadline_s = self.clock.now_s() + self.settings.timeout_s
        while (report := self._report()).startswith(("<Run", "<Jog", "<Hold:1")):
            if self.clock.now_s() > deadline_s:
                raise MotionError(f"{self.context.name} does not stop: {report}")
        if report.startswith("<Hold:0"):
            # Only now does a reset empty the queue without losing the position.
            self._send("\x18")
            self._read_until(("Grbl ",), self.settings.timeout_s)
            self._offset_mm = None

    def _status(self) -> tuple[str, Point]:
        for _ in range(_REPORTS_BETWEEN_OFFSETS):
            report = self._report()
            if not (status := _STATUS.match(report)):
                self.close()
                raise LinkError(f"{self.context.name} reported {report[:80]!r}")
            if self._offset_mm is not None:
                offset_mm = self._offset_mm if status[2] == "W" else (0.0, 0.0, 0.0)
                x, y, z = (a + b for a, b in zip(self._millimetres(status.groups()[2:]), offset_mm, strict=True))
                return status[1], (x, y, z)
        raise InstrumentError(f"{self.context.name} never reports its work offset (WCO)")

    def _report(self) -> str:
        self.clock.sleep(self._asked_at_s + _STATUS_INTERVAL_S - self.clock.now_s())
        self._asked_at_s = self.clock.now_s()
        self._send("?")
        try:
            report = self._read_until(("<",), self.settings.timeout_s)[-1]
        except LinkError as error:
            raise LinkError(f"{error}. After a limit alarm GRBL is silent until a person resets it") from error
        if offset := _OFFSET.search(report):
            self._offset_mm = self._millimetres(offset.groups())
        return report

    def _millimetres(self, texts: tuple[str, ...]) -> Point:
        x, y, z = (float(text) * self._mm_per_unit for text in texts)
        return x, y, z

    def _command(self, line: str, timeout_s: float | None = None) -> list[str]:
        self._send(line + "\n")
        *lines, last = self._read_until(("ok", "error:"), timeout_s or self.settings.timeout_s)
        if last != "ok":
            raise MotionError(f"{self.context.name} refused {line!r}: {last} {_ERRORS.get(last[6:], '')}".strip())
        return lines

    def _send(self, text: str) -> None:
        self.context.log("sent", text.rstrip("\n"))
        self._stream.write(text.encode("ascii"))

    def _read_until(self, starts: tuple[str, ...], timeout_s: float) -> list[str]:
        lines: list[str] = []
        deadline_s = self.clock.now_s() + timeout_s
        while self.clock.now_s() <= deadline_s:
            lines.append(line := self._stream.read_line(timeout_s))
            self.context.log("received", line)
            if line.startswith(starts):
                return lines
            if line.startswith(("ALARM:", "Grbl ")):
                self.close()  # What follows can no longer be matched to a command.
                cause = f"raised {line} ({_ALARMS.get(line[6:], 'see its manual')})" if line[0] == "A" else "restarted"
                raise _Halted(f"{self.context.name} {cause}. Find the cause, then reset and home it")
        self.close()
        raise LinkError(f"{self.context.name} gave no answer within {timeout_s:g} s")

    def _not_free(self, state: str) -> MotionError:
        return _Halted(f"{self.context.name} is in the state {state}. Find the cause, and clear it at the gantry")


class _Halted(MotionError):
    """The controller stopped by itself or at a person's hand. A reset from us would clear that."""
