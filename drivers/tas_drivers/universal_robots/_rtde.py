"""The arm's state, from its real-time data exchange."""

import contextlib
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from tas_bench.driver import ByteStream, DriverContext, LinkError

_OUTPUTS = {
    "actual_TCP_pose": "VECTOR6D",
    "actual_TCP_speed": "VECTOR6D",
    "robot_mode": "INT32",
    "safety_mode": "INT32",
    "runtime_state": "UINT32",
    "robot_status_bits": "UINT32",
    "output_int_register_0": "INT32",
}
_PACKET = struct.Struct(">B6d6diiIIi")
_RATE_HZ = 12.5  # Divides both 125 and 500 Hz.
_SAFETY_STOPS = {
    3: "a protective stop", 4: "recovery mode", 5: "a safeguard stop", 6: "a system emergency stop",
    7: "a robot emergency stop", 8: "a safety violation", 9: "a fault",
}  # fmt: skip
_ROBOT_MODES = {
    -1: "has no controller", 0: "is disconnected", 1: "waits for its safety settings to be confirmed", 2: "is booting",
    3: "is not powered", 4: "is powering on", 5: "has its brakes on", 6: "is in backdrive", 8: "is being updated",
}  # fmt: skip
_RUNNING_MODE = 7
_PROGRAM_STOPPED = 1


@dataclass(frozen=True)
class ArmState:
    position_mm: tuple[float, float, float]
    rotation_rad: tuple[float, float, float]
    speed_mm_per_s: float
    robot_mode: int
    safety_mode: int
    program_running: bool
    register: int

    @property
    def obstacle(self) -> str | None:
        if self.safety_mode not in (1, 2):
            return f"is in {_SAFETY_STOPS.get(self.safety_mode, f'safety mode {self.safety_mode}')}"
        if self.robot_mode != _RUNNING_MODE:
            return f"{_ROBOT_MODES.get(self.robot_mode, 'is not ready')} (robot mode {self.robot_mode})"
        return None

    @property
    def tilt_deg(self) -> float:
        """The angle between the tool's z axis and straight down."""
        angle = math.hypot(*self.rotation_rad)
        axis_z = self.rotation_rad[2] / angle if angle else 0.0
        upward = math.cos(angle) + axis_z**2 * (1 - math.cos(angle))
        return math.degrees(math.acos(min(max(-upward, -1.0), 1.0)))


class Rtde:
    """The arm's stream of states. It runs only while it is read, so a state is never older than the question."""

    def __init__(self, address: str, context: DriverContext, timeout_s: float) -> None:
        self._stream = ByteStream(address, context.clock)
        self._context = context
        self._timeout_s = timeout_s

    def open(self) -> None:
        self._stream.open()
        if self._ask(b"V", struct.pack(">H", 2)) != b"\x01":
            raise self._broken("refuses version 2 of RTDE")
        types = self._ask(b"O", struct.pack(">d", _RATE_HZ) + ",".join(_OUTPUTS).encode())[1:].decode(
            "ascii", "replace"
        )
        if types != ",".join(_OUTPUTS.values()):
            raise self._broken(f"answers {types!r} for the outputs {', '.join(_OUTPUTS)}")

    def close(self) -> None:
        self._stream.close()

    @contextlib.contextmanager
    def streaming(self) -> Iterator[None]:
        if not self._stream.is_open:
            self.open()
        try:
            if self._ask(b"S") != b"\x01":
                raise self._broken("refuses to start RTDE")
            yield
            if self._ask(b"P") != b"\x01":
                raise self._broken("refuses to pause RTDE")
        except BaseException:
            self.close()
            raise

    def next_state(self) -> ArmState:
        payload = self._receive(b"U")
        if len(payload) != _PACKET.size:
            raise self._broken(f"sent {len(payload)} bytes of state, not {_PACKET.size}")
        _, x, y, z, rx, ry, rz, vx, vy, vz, _, _, _, mode, safety, runtime, bits, register = _PACKET.unpack(payload)
        if not math.isfinite(x + y + z + rx + ry + rz + vx + vy + vz):
            raise self._broken("sent a pose that is not a number")
        running = runtime != _PROGRAM_STOPPED or bool(bits & 2)
        speed_mm_per_s = math.hypot(vx, vy, vz) * 1000
        return ArmState((x * 1000, y * 1000, z * 1000), (rx, ry, rz), speed_mm_per_s, mode, safety, running, register)

    def _ask(self, kind: bytes, payload: bytes = b"") -> bytes:
        self._context.log("sent", f"<RTDE {kind.decode()}, {len(payload)} bytes>")
        self._stream.write(struct.pack(">Hc", len(payload) + 3, kind) + payload)
        return self._receive(kind)

    def _receive(self, wanted: bytes) -> bytes:
        deadline_s = self._context.clock.now_s() + self._timeout_s
        while self._context.clock.now_s() <= deadline_s:
            size, kind = struct.unpack(">Hc", self._stream.read_exactly(3, self._timeout_s))
            if size < 3 or kind not in (wanted, b"U", b"M"):
                raise self._broken("sent something that is not RTDE")
            payload = self._stream.read_exactly(size - 3, self._timeout_s)
            if kind == wanted:
                return payload
        raise self._broken(f"did not answer on RTDE within {self._timeout_s:g} s")

    def _broken(self, cause: str) -> LinkError:
        self.close()
        return LinkError(f"{self._context.name} {cause}")
