"""Universal Robots arms: CB3 and e-Series.

Put the arm in Remote Control, and enable the dashboard, primary and RTDE interfaces. The tool must point down. The
driver uses output integer register 0. PolyScope X has no dashboard server, so it does not work.
"""

import contextlib
import math
import re
from collections.abc import Iterator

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
)
from tas_drivers.universal_robots._primary import Primary
from tas_drivers.universal_robots._rtde import ArmState, Rtde

_AT_REST_MM_PER_S = 0.5
_SLOWEST_SHARE = 0.1  # The pendant's speed slider may slow a move this much.


class UrArm(Driver):
    """A Universal Robots CB3 or e-Series arm. Its tool centre point must be the probe's tip."""

    role = "robot"

    class Settings(Driver.Settings):
        host: str = Field(pattern=r"^[\w.-]+$")
        """The controller's name or IPv4 address."""
        dashboard_port: int = Field(default=29999, ge=1, le=65535)
        """The dashboard server."""
        primary_port: int = Field(default=30001, ge=1, le=65535)
        """The port that takes URScript."""
        rtde_port: int = Field(default=30004, ge=1, le=65535)
        """The real-time data exchange."""
        acceleration_mm_per_s2: float = Field(default=200, gt=0, le=1200)
        """The acceleration of every move."""
        tolerance_mm: float = Field(default=0.2, gt=0, le=1)
        """How near its target a move must end."""
        largest_tilt_deg: float = Field(default=2, ge=0, le=30)
        """The arm is not moved if the tool's z axis is further than this from straight down."""
        timeout_s: float = Field(default=5, gt=0, le=600)
        """How long to wait for a reply, and for a move to start."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        host, timeout_s = f"socket://{self.settings.host}", self.settings.timeout_s
        self._dashboard = ByteStream(f"{host}:{self.settings.dashboard_port}", self.clock)
        self._primary = Primary(f"{host}:{self.settings.primary_port}", context, timeout_s)
        self._rtde = Rtde(f"{host}:{self.settings.rtde_port}", context, timeout_s)
        self._version = (0, 0)

    def open(self) -> Identity:
        self.close()
        try:
            firmware = self._ask("PolyscopeVersion")
            if not (version := re.match(r"URSoftware (\d+)\.(\d+)", firmware)):
                raise LinkError(f"{self.context.name} answered PolyscopeVersion with {firmware[:80]!r}")
            self._version = (int(version[1]), int(version[2]))
            tells_more = self._version >= ((5, 6) if self._version[0] >= 5 else (3, 12))
            model, serial = (self._ask("get robot model"), self._ask("get serial number")) if tells_more else ("", "")
            self._rtde.open()
        except BaseException:
            self.close()
            raise
        return Identity(
            manufacturer="Universal Robots",
            model=model,
            serial_number=serial,
            firmware=firmware,
            simulated=serial.startswith("SIMULATED"),
        )

    def close(self) -> None:
        for link in (self._dashboard, self._primary, self._rtde):
            link.close()

    def make_safe(self) -> None:
        """Ends the running program, by the primary port if the dashboard does not. Not an emergency stop."""
        with contextlib.suppress(LinkError):
            if self._ask("stop") == "Stopped":
                return
        try:
            self._primary.run("stop program")
        finally:
            self._primary.close()

    def position_mm(self) -> tuple[float, float, float]:
        if self._version >= (5, 6) and self._ask("is in remote control") != "true":
            raise MotionError(f"{self.context.name} is not in Remote Control: switch it on the pendant")
        with self._rtde.streaming():
            return self._state_at_rest().position_mm

    def move(self, target_mm: tuple[float, float, float], speed_mm_per_s: float) -> None:
        if not all(map(math.isfinite, target_mm)) or not 0 < speed_mm_per_s < math.inf:
            raise MotionError(f"{self.context.name} cannot move to {target_mm} at {speed_mm_per_s} mm/s")
        try:
            with self._rtde.streaming():
                start = self._state_at_rest()
                # "Stopped" also follows an abort, so the program's last line signs its work.
                signature = start.register % 1_000_000 + 1
                self._primary.run(self._script(target_mm, start.rotation_rad, speed_mm_per_s, signature))
                travel_s = math.dist(start.position_mm, target_mm) / speed_mm_per_s
                self._follow(target_mm, signature, travel_s / _SLOWEST_SHARE)
        except BaseException as error:
            try:
                self.make_safe()
            except InstrumentError as failure:
                if isinstance(error, Exception):
                    raise MotionError(f"{error}; the arm could not be told to stop: {failure}") from error
            raise
        finally:
            self._primary.close()

    def assumptions(self) -> Iterator[Assumption]:
        advice = "Watch the tip at a corner of the scan area: it must stop tip_distance_mm from the surface."
        yield Assumption("the tool centre point is the probe's tip", advice=advice)

    def _script(
        self, target_mm: tuple[float, ...], rotation_rad: tuple[float, ...], speed_mm_per_s: float, signature: int
    ) -> str:
        pose = ",".join(f"{value:.6f}" for value in (*(mm / 1000 for mm in target_mm), *rotation_rad))
        acceleration, speed = self.settings.acceleration_mm_per_s2 / 1000, speed_mm_per_s / 1000
        return (
            "def tas_bench_move():\n"
            f"  movel(p[{pose}], a={acceleration:.6f}, v={speed:.6f})\n"
            f"  write_output_integer_register(0, {signature})\n"
            "end"
        )

    def _state_at_rest(self) -> ArmState:
        state, name = self._rtde.next_state(), self.context.name
        self._require_free(state)
        if state.program_running or state.speed_mm_per_s > _AT_REST_MM_PER_S:
            raise MotionError(f"{name} is moving, or running another program")
        if state.tilt_deg > self.settings.largest_tilt_deg + 1e-3:
            raise MotionError(f"{name} holds the probe {state.tilt_deg:.1f} degrees from straight down: turn it first")
        return state

    def _require_free(self, state: ArmState) -> None:
        if state.obstacle:
            self._log(state)
            raise MotionError(f"{self.context.name} {state.obstacle}. Find the cause, and clear it on the pendant")

    def _follow(self, target_mm: tuple[float, ...], signature: int, longest_s: float) -> None:
        sent_s, started, timeout_s = self.clock.now_s(), False, self.settings.timeout_s
        while True:
            self.clock.sleep(0)  # Lets an interrupt in.
            state = self._rtde.next_state()
            self._primary.listen()
            self._require_free(state)
            started = started or state.program_running
            waited_s, miss_mm = self.clock.now_s() - sent_s, math.dist(state.position_mm, target_mm)
            ended = not state.program_running and state.speed_mm_per_s <= _AT_REST_MM_PER_S
            if ended and state.register == signature and miss_mm <= self.settings.tolerance_mm:
                self._log(state)
                return
            if ended and state.register != signature and (started or waited_s > timeout_s):
                cause = "stopped short of" if started else "did not start for"
            elif waited_s > longest_s + 2 * timeout_s:
                cause = f"did not, in {waited_s:.0f} s, reach"
            else:
                continue
            self._log(state)
            said = "".join(f" ({text})" for text in self._primary.complaints)
            raise MotionError(f"{self.context.name} {cause} its target, {miss_mm:.1f} mm away{said}")

    def _log(self, state: ArmState) -> None:
        place = ", ".join(f"{mm:.3f}" for mm in state.position_mm)
        self.context.log("received", f"<RTDE at {place} mm, robot mode {state.robot_mode}, safety {state.safety_mode}>")

    def _ask(self, command: str) -> str:
        if not self._dashboard.is_open:
            try:
                self._dashboard.open()
            except LinkError as error:
                advice = "Check the address, and enable the dashboard server on the pendant. PolyScope X has none."
                raise LinkError(str(error), advice=advice) from error
            if "Dashboard Server" not in (greeting := self._read_dashboard()):
                self._dashboard.close()
                raise LinkError(f"{self.context.name} greets with {greeting[:80]!r}: it is not a Universal Robots arm")
        self.context.log("sent", command)
        self._dashboard.write(command.encode("ascii") + b"\n")
        return self._read_dashboard()

    def _read_dashboard(self) -> str:
        reply = self._dashboard.read_line(self.settings.timeout_s)
        self.context.log("received", reply)
        return reply.strip()
