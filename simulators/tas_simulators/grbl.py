"""A three-axis gantry under GRBL 1.1, served on a socket in place of its serial port."""

import math
import re
from collections import deque
from collections.abc import Iterable

import numpy as np

from tas_simulators.hub import Connection
from tas_simulators.phantom import Phantom, Point, SimulatedRobot, travel_time_s

_BANNER = "Grbl 1.1h ['$' for help]"
_UNLOCK = "[MSG:'$H'|'$X' to unlock]"
_WORD = re.compile(r"([A-Z])([-+]?(?:\d+\.?\d*|\.\d+))")
_ACCELERATION_MM_PER_S2 = 200.0
_BRAKING_S = 0.25
_BOOT_S = 0.05
_HOMING_S = 8.0
_FULL_FEED = "\x90"
_TRAVEL_MM = 400.0


class SimulatedGantry(SimulatedRobot):
    """A GRBL gantry as after power-up: locked, and taking the place where it stands for its origin."""

    restarts_on_opening = True
    """As an Arduino does when its port is opened. One behind a serial-to-network adapter does not."""

    def __init__(self, phantom: Phantom, name: str) -> None:
        super().__init__(phantom, name)
        self.restarts = 0
        self.state = "Alarm"
        self.settings = {1: 255, 10: 1, 13: 0, 20: 1, 21: 1, 22: 1, 23: 0, 27: 1}
        self.feed_override = 1.0
        self.work_offset_mm: Point = (-15.0, -25.0, -5.0)
        self._origin_mm = phantom.tip_mm
        self._connection: Connection | None = None
        self._line = ""
        self._waiting_lines: deque[str] = deque()
        self._queue: deque[tuple[Point, float]] = deque()
        self._needs_reset = self._dwelling = False
        self._feed_mm_per_min = 0.0
        self._mm_per_unit, self._relative, self._inverse_time = 1.0, False, False
        self._reports = 0

    @property
    def moving(self) -> bool:
        return self.state in ("Run", "Hold:1", "Home")

    @property
    def _machine_mm(self) -> Point:
        """Where it believes the tip to be."""
        x, y, z = (true - origin for true, origin in zip(self.phantom.tip_mm, self._origin_mm, strict=True))
        return x, y, z

    def protective_stop(self) -> None:
        """Trip a limit switch."""
        self._alarm(1)

    def power_cycle(self) -> None:
        self.restarts += 1
        self._halt("Alarm" if self.settings[22] else "Idle")
        self._origin_mm = self.phantom.tip_mm
        self._reset()

    def stand_ready(self) -> None:
        """Be homed and idle where it is, behind an adapter, as if a person had prepared it."""
        self.restarts_on_opening, self.state, self._origin_mm = False, "Idle", (0.0, 0.0, 0.0)

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        self.phantom.put_anywhere(random)
        self._origin_mm = self.phantom.tip_mm
        self.restarts_on_opening = bool(random.integers(2))
        if random.integers(2):
            self.stand_ready()
        self.settings |= {number: int(random.integers(2)) for number in (10, 13, 20, 21)}
        self.settings |= {23: int(random.integers(4)), 27: int(random.integers(1, 6))}
        x_mm, y_mm, z_mm = random.uniform(-200, 0, 3).round(3).tolist()
        self.work_offset_mm, self.feed_override = (x_mm, y_mm, z_mm), random.uniform(0.1, 2)
        self._mm_per_unit = float(random.choice([1.0, 25.4]))
        self._relative, self._inverse_time = bool(random.integers(2)), bool(random.integers(2))

    def connected(self, connection: Connection) -> None:
        self._connection, self._line = connection, ""
        if self.restarts_on_opening:
            self.world.after(_BOOT_S, self.power_cycle)

    def received(self, connection: Connection) -> None:
        text = connection.inbox.decode("latin-1")
        connection.inbox.clear()
        self._connection = connection
        for character in text:
            if character == "\x18":
                self._reset()
            elif self._needs_reset:
                continue
            elif character == "?":
                self._report()
            elif character == "!":
                self.hold()
            elif character == _FULL_FEED:
                self.feed_override = 1.0
            elif character == "~":
                if self.state == "Hold:0":
                    self._travel()
            elif character in "\r\n":
                self._waiting_lines.append(self._line)
                self._line = ""
                self._take_lines()
            elif character != " ":
                self._line += character.upper()

    def hold(self) -> None:
        """A feed hold, from the wire or from the button."""
        if self.state == "Run":
            self._halt("Hold:1")
            self._timer.start(_BRAKING_S, lambda: self._halt("Hold:0"))
        elif self.state == "Idle":
            self.state = "Hold:0"

    def _say(self, *lines: str) -> None:
        if self._connection is not None:
            self._connection.send("".join(f"{line}\r\n" for line in lines).encode())

    def _halt(self, state: str) -> None:
        self._timer.cancel()
        self.phantom.carry(self.phantom.tip_mm, 0.0)
        self.state = state

    def _alarm(self, code: int) -> None:
        self._halt("Alarm")
        self._queue.clear()
        self._needs_reset = code in (1, 2)
        self._say(f"ALARM:{code}", *(["[MSG:Reset to continue]"] if self._needs_reset else []))

    def _reset(self) -> None:
        if self.moving:
            self._alarm(6 if self.state == "Home" else 3)
        self._halt("Alarm" if self.state in ("Alarm", "Sleep") else "Idle")
        self._queue.clear()
        self._waiting_lines.clear()
        self._needs_reset = self._dwelling = self._relative = self._inverse_time = False
        self.feed_override = 1.0
        self._line, self._reports, self._feed_mm_per_min, self._mm_per_unit = "", 0, 0.0, 1.0
        self._say("", _BANNER, *([_UNLOCK] if self.state == "Alarm" else []))

    def _report(self) -> None:
        if self.state == "Home":
            return

        def spelt(point_mm: Iterable[float]) -> str:
            return ",".join(f"{mm / 25.4:.4f}" if self.settings[13] else f"{mm:.3f}" for mm in point_mm)

        tip_mm = self._machine_mm
        work_mm = (machine - offset for machine, offset in zip(tip_mm, self.work_offset_mm, strict=True))
        position = f"MPos:{spelt(tip_mm)}" if self.settings[10] & 1 else f"WPos:{spelt(work_mm)}"
        offset = "" if self._reports % 10 else f"|WCO:{spelt(self.work_offset_mm)}"
        self._reports += 1
        self._say(f"<{self.state}|{position}|FS:{self._feed_mm_per_min * (self.state == 'Run'):.1f},0{offset}>")

    def _take_lines(self) -> None:
        while self._waiting_lines and not self._dwelling and self.state != "Home":
            line = self._waiting_lines.popleft()
            reply = "error:11" if len(line) >= 80 else self._system(line) if line[:1] == "$" else self._g_code(line)
            if reply:
                self._say(reply)

    def _system(self, line: str) -> str | None:
        if self.state not in ("Idle", "Alarm"):
            return "error:8"
        if line == "$$":
            self._say(*(f"${number}={value}" for number, value in self.settings.items()))
            self._say(*(f"${number}={_TRAVEL_MM:.3f}" for number in (130, 131, 132)))
        elif line == "$I":
            self._say("[VER:1.1h.20190825:SIMULATED]", "[OPT:V,15,128]")
        elif line == "$X":
            self.state = "Idle"
        elif line == "$H":
            if not self.settings[22]:
                return "error:5"
            pull_off_mm, towards_low_end = self.settings[27], self.settings[23]
            x, y, z = (pull_off_mm - _TRAVEL_MM if towards_low_end >> axis & 1 else -pull_off_mm for axis in range(3))
            self.state = "Home"
            self.phantom.carry((float(x), float(y), float(z)), _HOMING_S)
            self._timer.start(_HOMING_S, self._homed)
            return None
        else:
            return "error:3"
        return "ok"

    def _homed(self) -> None:
        self.state, self._origin_mm = "Idle", (0.0, 0.0, 0.0)
        self._say("ok")
        self._take_lines()

    def _g_code(self, line: str) -> str | None:
        words = [(letter, float(value)) for letter, value in _WORD.findall(line)]
        codes, values = {value for letter, value in words if letter == "G"}, dict(words)
        self.moves_received += bool(values.keys() & set("XYZ"))
        if self.moves_received == self.trips_at_move:
            self.world.after(0.05, self.protective_stop)
        if line and self.state in ("Alarm", "Jog"):
            return "error:9"
        if rest := _WORD.sub("", line):
            return "error:2" if rest[0].isalpha() else "error:1"
        if codes - {1, 4, 20, 21, 90, 91, 93, 94} or values.keys() - set("GXYZFP"):
            return "error:20"
        self._mm_per_unit = 25.4 if 20 in codes else 1.0 if 21 in codes else self._mm_per_unit
        self._relative = 91 in codes or (self._relative and 90 not in codes)
        self._inverse_time = 93 in codes or (self._inverse_time and 94 not in codes)
        if "F" in values:
            self._feed_mm_per_min = values["F"] * self._mm_per_unit
        if 4 in codes and self._queue:
            self._dwelling = True
            return None
        return self._plan(values) if values.keys() & set("XYZ") else "ok"

    def _plan(self, values: dict[str, float]) -> str | None:
        if self._feed_mm_per_min <= 0:
            return "error:22"
        last_mm = self._queue[-1][0] if self._queue else self._machine_mm
        origin_mm = last_mm if self._relative else self.work_offset_mm
        x, y, z = (
            origin + values[axis] * self._mm_per_unit if axis in values else last
            for axis, origin, last in zip("XYZ", origin_mm, last_mm, strict=True)
        )
        if self.settings[20] and not all(-_TRAVEL_MM <= mm <= 0 for mm in (x, y, z)):
            self._alarm(2)
            return None
        # In inverse time, F is the number of such moves that a minute holds.
        length_mm = max(math.dist(last_mm, (x, y, z)), 1e-3) if self._inverse_time else 1.0
        self._queue.append(((x, y, z), length_mm * self._feed_mm_per_min / 60))
        if self.state == "Idle":
            self._travel()
        return "ok"

    def _travel(self) -> None:
        if not self._queue:
            self.state = "Idle"
            if self._dwelling:
                self._dwelling = False
                self._say("ok")
                self._take_lines()
            return
        machine_mm, speed_mm_per_s = self._queue[0]
        x, y, z = (machine + origin for machine, origin in zip(machine_mm, self._origin_mm, strict=True))
        target_mm, speed_mm_per_s = (x, y, z), speed_mm_per_s * self.feed_override
        duration_s = travel_time_s(math.dist(self.phantom.tip_mm, target_mm), speed_mm_per_s, _ACCELERATION_MM_PER_S2)
        share = self.phantom.share_before_contact(target_mm)
        self.state = "Run"
        self.phantom.carry(target_mm, duration_s)
        self._timer.start(share * duration_s, self.protective_stop if share < 1 else self._arrive)

    def _arrive(self) -> None:
        self._queue.popleft()
        self._travel()
