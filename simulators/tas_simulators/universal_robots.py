"""A Universal Robots arm: its dashboard, its primary port and RTDE."""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tas_simulators.hub import Connection
from tas_simulators.phantom import Phantom, Point, SimulatedRobot, travel_time_s

_COMPILE_S = 0.05
_REACH_MM = 850.0
_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
_MOVE = re.compile(rf"movel\(p\[((?:{_NUMBER},){{5}}{_NUMBER})\](?:,a=({_NUMBER}))?(?:,v=({_NUMBER}))?\)")
_WRITE = re.compile(r"write_output_integer_register\((\d+),(-?\d+)\)")
_ROBOT_MODES = {
    -1: "NO_CONTROLLER", 0: "DISCONNECTED", 1: "CONFIRM_SAFETY", 2: "BOOTING", 3: "POWER_OFF", 4: "POWER_ON",
    5: "IDLE", 6: "BACKDRIVE", 7: "RUNNING", 8: "UPDATING_FIRMWARE",
}  # fmt: skip
_SAFETY_MODES = {
    1: "NORMAL", 2: "REDUCED", 3: "PROTECTIVE_STOP", 4: "RECOVERY", 5: "SAFEGUARD_STOP", 6: "SYSTEM_EMERGENCY_STOP",
    7: "ROBOT_EMERGENCY_STOP", 8: "VIOLATION", 9: "FAULT",
}  # fmt: skip
_FORMATS = {"DOUBLE": ">d", "VECTOR6D": ">6d", "INT32": ">i", "UINT32": ">I"}


class SimulatedArm(SimulatedRobot):
    """A Universal Robots arm. Serve `dashboard`, `primary` and `rtde`, each on its own port."""

    def __init__(self, phantom: Phantom, name: str) -> None:
        super().__init__(phantom, name)
        self.robot_mode, self.safety_mode = 7, 1
        self.remote_control = True
        self.speed_slider = 1.0
        self.rotation_rad: tuple[float, ...] = (math.pi, 0.0, 0.0)
        self.velocity_mm_per_s: tuple[float, ...] = (0.0, 0.0, 0.0)
        self.registers: dict[int, int] = {}
        self.program: str | None = None
        self.stopped_at_s = -math.inf
        self.dashboard, self.primary, self.rtde = _Dashboard(self), _Primary(self), _Rtde(self)

    @property
    def moving(self) -> bool:
        return any(self.velocity_mm_per_s)

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        turn_rad = random.uniform(-math.pi, math.pi)
        self.rotation_rad = (math.pi * math.cos(turn_rad / 2), math.pi * math.sin(turn_rad / 2), 0.0)
        self.speed_slider, self.safety_mode = random.uniform(0.15, 1), int(random.choice([1, 2]))
        self.registers[0] = int(random.choice([-7, 1, 1_000_000, 2**31 - 1]))
        self.phantom.put_anywhere(random)

    def protective_stop(self) -> None:
        self.stop()
        self.safety_mode, self.stopped_at_s = 3, self.world.now_s
        self.primary.tell(6, struct.pack(">iiiII", 153, 0, 2, 0, 0))

    def power_cycle(self) -> None:
        """Come back with the motors off."""
        self.stop()
        self.robot_mode, self.safety_mode, self.registers = 3, 1, {}

    def stop(self) -> None:
        self._timer.cancel()
        self.phantom.carry(self.phantom.tip_mm, 0.0)
        self.velocity_mm_per_s = (0.0, 0.0, 0.0)
        if self.program is not None:
            self._tell_program("PROGRAM_XXX_STOPPED", self.program)
            self.program = None

    def load(self, name: str, lines: list[str]) -> None:
        lines = [line.replace(" ", "") for line in lines]
        self.moves_received += sum(line.startswith("move") for line in lines)
        if self.moves_received == self.trips_at_move:
            self.world.after(_COMPILE_S + 0.05, self.protective_stop)
        if not self.remote_control:
            self.primary.tell(6, struct.pack(">iiiII", 210, 0, 2, 0, 0))
        elif self.robot_mode == 7 and self.safety_mode in (1, 2):
            self.stop()
            if all(_MOVE.fullmatch(line) or _WRITE.fullmatch(line) for line in lines):
                self._timer.start(_COMPILE_S, lambda: self._begin(name, lines))

    def _begin(self, name: str, lines: list[str]) -> None:
        self.program = name
        self._tell_program("PROGRAM_XXX_STARTED", name)
        self._step(lines)

    def _step(self, lines: list[str]) -> None:
        self.velocity_mm_per_s = (0.0, 0.0, 0.0)
        if not lines:
            self.stop()
        elif write := _WRITE.fullmatch(lines[0]):
            self.registers[int(write[1])] = int(write[2])
            self._step(lines[1:])
        elif move := _MOVE.fullmatch(lines[0]):
            x, y, z, *rotation = map(float, move[1].split(","))
            self.rotation_rad = tuple(rotation)
            self._travel((x * 1e3, y * 1e3, z * 1e3), float(move[3] or 0.25) * 1e3, float(move[2] or 1.2) * 1e3, lines)

    def _travel(self, target_mm: Point, speed_mm_per_s: float, acceleration_mm_per_s2: float, lines: list[str]) -> None:
        if math.hypot(*target_mm) > _REACH_MM or min(speed_mm_per_s, acceleration_mm_per_s2) <= 0:
            self.primary.tell(10, struct.pack(">II", 2, 3) + b"the arm cannot make this move")
            self.stop()
            return
        start_mm, share = self.phantom.tip_mm, self.phantom.share_before_contact(target_mm)
        duration_s = max(travel_time_s(math.dist(start_mm, target_mm), speed_mm_per_s, acceleration_mm_per_s2), 1e-3)
        duration_s /= self.speed_slider
        self.velocity_mm_per_s = tuple(
            (end - start) / duration_s for start, end in zip(start_mm, target_mm, strict=True)
        )
        self.phantom.carry(target_mm, duration_s)
        self._timer.start(share * duration_s, self.protective_stop if share < 1 else lambda: self._step(lines[1:]))

    def _tell_program(self, title: str, name: str) -> None:
        self.primary.tell(7, struct.pack(">iiB", 0, 0, len(title)) + (title + name).encode())


def _lines(connection: Connection) -> list[str]:
    *lines, rest = connection.inbox.split(b"\n")
    connection.inbox[:] = rest
    return [line.decode("utf-8", "replace").rstrip() for line in lines]


def _stream(arm: SimulatedArm, connection: Connection, period_s: float, packet: Callable[[], bytes | None]) -> None:
    """Send until `packet` gives None. When the clock jumps, one packet stands for all that were missed."""

    def send() -> None:
        if not connection.is_open or (data := packet()) is None:
            return
        behind_s = arm.world.clock.now_s() - arm.world.now_s
        if behind_s < period_s and not connection.unsent_bytes:
            connection.send(data)
        arm.world.after(max(period_s, behind_s), send)

    arm.world.after(0.002, send)


class _Dashboard:
    def __init__(self, arm: SimulatedArm) -> None:
        self._arm = arm

    def connected(self, connection: Connection) -> None:
        connection.send(b"Connected: Universal Robots Dashboard Server\n")

    def received(self, connection: Connection) -> None:
        for line in _lines(connection):
            connection.send(self._answer(line).encode() + b"\n")

    def _answer(self, line: str) -> str:
        arm = self._arm
        match line.lower():
            case "stop":
                arm.stop()
                return "Stopped"
            case "power off":
                arm.stop()
                arm.robot_mode = 3
                return "Powering off"
            case "power on":
                arm.robot_mode = max(arm.robot_mode, 5)
                return "Powering on"
            case "brake release":
                arm.robot_mode = 7
                return "Brake releasing"
            case "unlock protective stop":
                if arm.world.now_s < arm.stopped_at_s + 5:
                    return "Cannot unlock protective stop until 5s after occurrence"
                arm.safety_mode = 1 if arm.safety_mode == 3 else arm.safety_mode
                return "Protective stop releasing"
        return {
            "robotmode": f"Robotmode: {_ROBOT_MODES[arm.robot_mode]}",
            "safetymode": f"Safetymode: {_SAFETY_MODES[arm.safety_mode]}",
            "safetystatus": f"Safetystatus: {_SAFETY_MODES[arm.safety_mode]}",
            "is in remote control": str(arm.remote_control).lower(),
            "programstate": f"PLAYING {arm.program}" if arm.program else "STOPPED <unnamed>",
            "polyscopeversion": "URSoftware 5.12.0.0 (simulated)",
            "get robot model": "UR5",
            "get serial number": "SIMULATED-UR",
        }.get(line.lower(), f"could not understand: '{line}'")


class _Primary:
    def __init__(self, arm: SimulatedArm) -> None:
        self._arm = arm
        self._drafts: dict[Connection, list[str]] = {}

    def connected(self, connection: Connection) -> None:
        self._drafts = {other: draft for other, draft in self._drafts.items() if other.is_open} | {connection: []}
        # A state packet of the right frame. Its contents are not simulated.
        _stream(self._arm, connection, 0.1, lambda: struct.pack(">ib", 128, 16) + bytes(123))

    def received(self, connection: Connection) -> None:
        draft = self._drafts[connection]
        for line in _lines(connection):
            if opening := re.fullmatch(r"def (\w{1,31})\(\):", line):
                draft[:] = [opening[1]]
            elif draft and line[:1].isspace():
                draft.append(line.strip())
            else:
                if draft and line == "end":
                    self._arm.load(draft[0], draft[1:])
                elif line == "stop program":
                    self._arm.stop()
                elif line:
                    self._arm.load("unnamed", [line])
                draft.clear()

    def tell(self, subtype: int, body: bytes) -> None:
        message = struct.pack(">QBB", int(self._arm.world.now_s * 1e6), 254, subtype) + body
        for connection in self._drafts:
            connection.send(struct.pack(">ib", len(message) + 5, 20) + message)


@dataclass
class _Recipe:
    names: list[str] = field(default_factory=list)
    period_s: float = 0.0
    stream: object = None


class _Rtde:
    def __init__(self, arm: SimulatedArm) -> None:
        self._arm = arm
        self._recipes: dict[Connection, _Recipe] = {}

    def connected(self, connection: Connection) -> None:
        self._recipes = {other: recipe for other, recipe in self._recipes.items() if other.is_open}
        self._recipes[connection] = _Recipe()

    def received(self, connection: Connection) -> None:
        while len(connection.inbox) >= 3:
            size, kind = struct.unpack_from(">Hc", connection.inbox)
            if size < 3:
                connection.close()
            if size < 3 or len(connection.inbox) < size:
                return
            payload = bytes(connection.inbox[3:size])
            del connection.inbox[:size]
            connection.send(_frame(kind, self._answer(connection, kind, payload)))

    def _answer(self, connection: Connection, kind: bytes, payload: bytes) -> bytes:
        recipe, outputs = self._recipes[connection], self._outputs()
        if kind == b"V":
            return bytes([payload == b"\x00\x02"])
        if kind == b"v":
            return struct.pack(">4I", 5, 12, 0, 0)
        if kind == b"O" and len(payload) > 8 and 0 < (rate_hz := struct.unpack_from(">d", payload)[0]) <= 500:
            recipe.names = payload[8:].decode("ascii", "replace").rstrip(",").split(",")
            recipe.period_s, recipe.stream = 1 / rate_hz, None
            return b"\x01" + ",".join(outputs.get(name, ("NOT_FOUND",))[0] for name in recipe.names).encode()
        if kind == b"S" and recipe.names and set(recipe.names) <= set(outputs):
            mine = recipe.stream = object()
            _stream(
                self._arm, connection, recipe.period_s, lambda: self._data(recipe) if recipe.stream is mine else None
            )
            return b"\x01"
        if kind == b"P":
            recipe.stream = None
            return b"\x01"
        return b"\x00"

    def _data(self, recipe: _Recipe) -> bytes:
        fields = map(self._outputs().__getitem__, recipe.names)
        return _frame(b"U", b"\x01" + b"".join(struct.pack(_FORMATS[kind], *values) for kind, values in fields))

    def _outputs(self) -> dict[str, tuple[str, tuple[float, ...]]]:
        arm = self._arm
        pose = (*(mm / 1000 for mm in arm.phantom.tip_mm), *arm.rotation_rad)
        return {
            "timestamp": ("DOUBLE", (arm.world.now_s,)),
            "speed_scaling": ("DOUBLE", (1.0,)),
            "actual_TCP_pose": ("VECTOR6D", pose),
            "target_TCP_pose": ("VECTOR6D", pose),
            "actual_TCP_speed": ("VECTOR6D", (*(mm / 1000 for mm in arm.velocity_mm_per_s), 0, 0, 0)),
            "robot_mode": ("INT32", (arm.robot_mode,)),
            "safety_mode": ("INT32", (arm.safety_mode,)),
            "runtime_state": ("UINT32", (2 if arm.program else 1,)),
            "robot_status_bits": ("UINT32", ((arm.robot_mode > 3) | bool(arm.program) << 1,)),
            "output_int_register_0": ("INT32", (arm.registers.get(0, 0),)),
        }


def _frame(kind: bytes, payload: bytes) -> bytes:
    return struct.pack(">Hc", len(payload) + 3, kind) + payload
