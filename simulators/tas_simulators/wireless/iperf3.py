"""A simulated iperf3: the client behind the access point, and the server on the phone. It follows version 3.12."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tas_simulators.hub import Hub
from tas_simulators.wireless.link import Link
from tas_simulators.wireless.shell import Job, Print, SimulatedShell
from tas_simulators.world import World

DEVICE_ADDRESS, PORT = "192.0.2.2", "5201"
_FLAGS = ("-u", "-R", "--forceflush")
_DEFAULTS = {"-c": "", "-p": PORT, "-b": "1048576", "-l": "1448", "-t": "10", "-f": "a", "--connect-timeout": "130000"}
_CONNECTING_S = 0.05
_HEADER_BYTES, _PREAMBLE_S = 64, 22e-6


@dataclass
class _Stream:
    """One test, as the server sees it."""

    job: Job
    output: Print
    rate_bit_per_s: float
    datagram_bytes: int
    duration_s: int
    is_live: bool
    """Without --forceflush, text into a pipe arrives only at the end."""
    elapsed_s: int = 0
    backlog_bits: float = 0.0


class Iperf3Simulator(SimulatedShell):
    """Use its methods inside `with world:`."""

    program = "iperf3"

    def __init__(self, world: World, link: Link) -> None:
        super().__init__()
        self.world = world
        self.link_rate_bit_per_s = 6e6
        """The phone's rate on the air, as its maker's tool would hold it."""
        self.server_is_running = False
        self._link = link
        self._stream: _Stream | None = None
        world.on_prepare["traffic_server"].append(lambda: self._reset_server(True))
        world.phone.on_restart.append(lambda: self._reset_server(False))

    def power_cycle(self) -> None:
        self.end_closed_sessions()

    def stop_server(self) -> None:
        """The server on the phone dies."""
        self._reset_server(False)

    def execute(self, arguments: Sequence[str], output: Print) -> int | Job:
        if list(arguments) == ["--version"]:
            output("iperf 3.12-SIMULATED (cJSON 1.7.15)")
            return 0
        valued = [word for word in arguments if word not in _FLAGS]
        options = _DEFAULTS | dict(zip(valued[::2], valued[1::2], strict=False))
        if unknown := options.keys() - _DEFAULTS.keys():
            output(f"iperf3: unrecognized option '{min(unknown)}'")
            return 1
        # A rate of 0 is no limit.
        rate_bit_per_s = (float(options["-b"]) or 1e9) if {"-u", "-R"} <= set(arguments) else 0.0
        job = Job()
        stream = _Stream(job, output, rate_bit_per_s, int(options["-l"]), int(options["-t"]), _FLAGS[2] in arguments)
        job.on_kill = lambda: self._client_gone(stream)
        if options["-c"] == DEVICE_ADDRESS and self._link.carries_traffic:
            self.world.after(_CONNECTING_S, lambda: self._connect(stream, options["-p"]))
        else:
            timeout_s = int(options["--connect-timeout"]) / 1000
            self.world.after(timeout_s, lambda: _fail(stream, "unable to connect to server: Connection timed out"))
        return job

    def _connect(self, stream: _Stream, port: str) -> None:
        if not self.server_is_running or port != PORT:
            _fail(stream, "unable to connect to server: Connection refused")
        elif self._stream is not None:
            _fail(stream, "the server is busy running a test. try again later")
        elif stream.job.status is None:
            self._stream = stream
            _print(stream, f"Connecting to host {DEVICE_ADDRESS}, port {PORT}")
            _print(stream, f"Reverse mode, remote host {DEVICE_ADDRESS} is sending")
            _print(stream, f"[  5] local 192.0.2.1 port 53535 connected to {DEVICE_ADDRESS} port {PORT}")
            self._pace(stream)

    def _pace(self, stream: _Stream) -> None:
        """The sender keeps to the mean since its start, so it makes up for whatever it could not send."""
        stream.backlog_bits += stream.rate_bit_per_s
        if stream is self._stream:
            self._link.offer(min(round(stream.backlog_bits * self._air_s_per_bit(stream), 4), 1.0))
        self.world.after(1.0, lambda: self._count_second(stream))

    def _count_second(self, stream: _Stream) -> None:
        self.end_closed_sessions()
        if stream.job.status is not None:
            return
        bits = self._link.duty / self._air_s_per_bit(stream) if stream is self._stream else 0.0
        stream.backlog_bits -= bits
        stream.elapsed_s += 1
        span, datagrams = (
            f"{stream.elapsed_s - 1:6.2f}-{stream.elapsed_s:<6.2f}",
            round(bits / 8 / stream.datagram_bytes),
        )
        amounts = f"{bits / 8192:4.0f} KBytes  {bits / 1000:4.0f} Kbits/sec"
        _print(stream, f"[  5] {span} sec  {amounts}  0.100 ms  0/{datagrams} (0%)  ")
        if stream.elapsed_s == stream.duration_s and bits:
            stream.output("iperf Done.")
            stream.job.status = 0
            self._client_gone(stream)
        else:
            self._pace(stream)

    def _air_s_per_bit(self, stream: _Stream) -> float:
        air_s = _PREAMBLE_S + (stream.datagram_bytes + _HEADER_BYTES) * 8 / self.link_rate_bit_per_s
        return air_s / (stream.datagram_bytes * 8)

    def _client_gone(self, stream: _Stream) -> None:
        if stream is self._stream:
            self._link.offer(0.0)
            # A server that could not hear its client leave stays busy.
            self._stream = None if self._link.carries_traffic else stream

    def _reset_server(self, is_running: bool) -> None:
        stream, self._stream, self.server_is_running = self._stream, None, is_running
        self._link.offer(0.0)
        if stream is not None and self._link.carries_traffic:
            _fail(stream, "the server has terminated")


def _print(stream: _Stream, line: str) -> None:
    if stream.is_live:
        stream.output(line)


def _fail(stream: _Stream, cause: str) -> None:
    if stream.job.status is None:
        stream.job.status = 1
        stream.output(f"iperf3: error - {cause}")


def serve(hub: Hub, name: str, access_point: str, link: Link) -> tuple[Iperf3Simulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Iperf3Simulator(hub.world, link)
    entry: dict[str, Any] = {"driver": "iperf3", "host": simulator.listen(hub, name), "device_address": DEVICE_ADDRESS}
    if pause_s := hub.world.device.tas.longest_pause_s:
        entry["stall_s"] = pause_s + 3
    return simulator, entry | {"access_point": access_point}
