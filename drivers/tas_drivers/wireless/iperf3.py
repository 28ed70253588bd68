"""Uplink traffic from an iperf3 server on the device."""

import re
import shlex
from collections.abc import Iterable, Iterator

from pydantic import Field

from tas_bench.driver import Assumption, DriverContext, DriverSettings, Flow, Identity, InstrumentError
from tas_drivers.wireless._link import require_load
from tas_drivers.wireless._shell import ShellDriver, Word

_INTERVAL = re.compile(r"\[ *\d+\] +([\d.]+)- *([\d.]+) +sec .* ([\d.]+) Kbits/sec .*%\)")
_STREAM_OPEN = re.compile(r"\[ *\d+\] local .* connected to")
_END = re.compile(r"iperf3: (?:error|interrupt)|iperf Done")
_CONNECT_TIMEOUT_S = 2
_LONGEST_RUN_S = 86_400
_LEAST_RATE_BIT_PER_S = 20_000
_POLL_S, _RETRY_S = 0.1, 1.0
_CATCHING_UP = 1.5


class Iperf3(ShellDriver):
    """An iperf3 client behind the access point, which has the server on the device send UDP at a steady rate. The steps
    for `traffic_server` start that server, and start it again whenever it is stuck.
    """

    role = "traffic-source"

    class Settings(ShellDriver.Settings):
        device_address: str = Field(pattern=r"^\w[\w.:%-]*$")
        """The device's IP address on the Wi-Fi network."""
        port: int = Field(default=5201, ge=1, le=65535)
        """The port of its server."""
        access_point: str | None = None
        """The name of the access point that this traffic crosses, if the bench has several."""
        command: tuple[Word, ...] = Field(default=("iperf3",), min_length=1)
        """How to run iperf3 there. It needs version 3.2 or later."""
        full_rate_mbit_per_s: float = Field(default=6, gt=0, le=10_000)
        """The rate of a full load. It must fill the air: 6 does so while the device sends at 6 Mbit/s."""
        datagram_bytes: int = Field(default=1400, ge=64, le=1472)
        """The size of each datagram."""
        stall_s: float = Field(default=3, ge=2, le=600)
        """After this long with no traffic, the client is started again. Set it over the algorithm's longest pause."""
        start_timeout_s: float = Field(default=60, gt=0, le=3600)
        """How long a new load may take to begin."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self._load = 0.0
        self._client: _Client | None = None

    def open(self) -> Identity:
        self.open_shell()
        status, lines = self.run(shlex.join([*self.settings.command, "--version"]))
        if status or not (version := re.search(r"iperf (3\.(\d+)\S*)", "\n".join(lines))) or int(version[2]) < 2:
            raise InstrumentError(
                f"{self.place}: iperf3 3.2 or later does not run: {' '.join(lines)[:200]}",
                advice="Install iperf3 there, or set command.",
            )
        return Identity(model="iperf3", firmware=version[1], simulated="SIMULATED" in version[1])

    def close(self) -> None:
        super().close()
        self._client = None

    def make_safe(self) -> None:
        self._load = 0.0
        self._stop()

    def exclusive_links(self) -> Iterator[str]:
        yield f"{self.computer} {self.settings.device_address} {self.settings.port}"

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("full_rate_mbit_per_s is enough to fill the air", shown_by=("level",))

    def feeds(self, access_point: str) -> bool:
        return self.settings.access_point in (None, access_point)

    def highest_airtime(self) -> float:
        return 1.0

    def offer(self, load: float) -> float:
        require_load(self.context, load)
        full_bit_per_s = self.settings.full_rate_mbit_per_s * 1e6
        # A rate of 0 would mean no limit, so no load is no client.
        load = max(round(load * full_bit_per_s), _LEAST_RATE_BIT_PER_S) / full_bit_per_s if load else 0.0
        if self._client and load == self._load and not self._listen(self._client).fault:
            self._client.take_count()
            return load
        self._load = 0.0
        self._stop()
        if load:
            self._begin(load)
        self._load = load
        return load

    def flow(self) -> Flow:
        if not self._load:
            return Flow()
        if (client := self._client) is None:
            self._start(self._load)
            return Flow(trouble="the shell of the iperf3 client was opened again")
        duration_s, bits = self._listen(client).take_count()
        if trouble := client.fault:
            # Left alone it could hang for ever, or make up for the lost time in one burst.
            self._stop()
            if client.has_ended:
                self.context.prepare_device("traffic-server")
            self._start(self._load)
        load = bits / duration_s / (self.settings.full_rate_mbit_per_s * 1e6) if duration_s else 0.0
        return Flow(duration_s, load, trouble and f"iperf3 was started again: {trouble}")

    def _begin(self, load: float) -> None:
        deadline_s = self.clock.now_s() + self.settings.start_timeout_s
        while True:
            client = self._start(load)
            while not (self._listen(client).is_receiving or client.fault):
                self.clock.sleep(_POLL_S)
            if not client.fault:
                return
            self._stop()
            if self.clock.now_s() >= deadline_s:
                raise InstrumentError(
                    f"{self.place}: no traffic came from {self.settings.device_address}: {client.fault}",
                    advice="Check device_address, and that the steps for traffic_server start `iperf3 -s` there.",
                )
            self.context.prepare_device("traffic-server")
            self.clock.sleep(_RETRY_S)

    def _start(self, load: float) -> "_Client":
        settings, rate_bit_per_s = self.settings, round(load * self.settings.full_rate_mbit_per_s * 1e6)
        options = {
            "-c": settings.device_address, "-p": settings.port, "-b": rate_bit_per_s, "-l": settings.datagram_bytes,
            "-t": _LONGEST_RUN_S, "-f": "k", "--connect-timeout": _CONNECT_TIMEOUT_S * 1000,
        }  # fmt: skip
        words = [
            *settings.command,
            "-u",
            "-R",
            "--forceflush",
            *(str(part) for pair in options.items() for part in pair),
        ]
        self._client = client = _Client(rate_bit_per_s, self.clock.now_s(), settings.stall_s)
        client.hear(self.run(f"{shlex.join(words)} & child=$!")[1], self.clock.now_s())
        return client

    def _stop(self) -> None:
        if (client := self._client) is not None:
            self._client = None
            # The number of a process that has ended may soon be another's.
            self.run("wait $child; child=" if client.has_ended else "kill -9 $child; wait $child; child=")

    def _listen(self, client: "_Client") -> "_Client":
        # The empty command tells a silent client from a shell that has gone.
        client.hear(self.run(":")[1], self.clock.now_s())
        return client


class _Client:
    """What one run of the client has printed. Its exit status is not used: some versions give 0 after a failure."""

    def __init__(self, rate_bit_per_s: float, now_s: float, stall_s: float) -> None:
        self.is_receiving = self.has_ended = False
        self.fault: str | None = None
        self._rate_bit_per_s, self._stall_s = rate_bit_per_s, stall_s
        self._heard_s = now_s + _CONNECT_TIMEOUT_S
        self._duration_s = self._bits = self._empty_s = 0.0

    def hear(self, lines: Iterable[str], now_s: float) -> None:
        for line in lines:
            if interval := _INTERVAL.fullmatch(line):
                self._heard_s = now_s
                self._count(float(interval[2]) - float(interval[1]), float(interval[3]) * 1e3)
            elif _STREAM_OPEN.match(line):
                self.is_receiving, self._heard_s = True, now_s
            elif _END.match(line):
                self.has_ended, self.fault = True, line
        if now_s - self._heard_s > self._stall_s:
            self.fault = self.fault or f"the client printed nothing for {now_s - self._heard_s:.0f} s"

    def take_count(self) -> tuple[float, float]:
        """The seconds and the bits that were counted since the last call."""
        count, self._duration_s, self._bits = (self._duration_s, self._bits), 0.0, 0.0
        return count

    def _count(self, duration_s: float, bit_per_s: float) -> None:
        self._duration_s += duration_s
        self._bits += duration_s * bit_per_s
        # A cut link shows as intervals with nothing in them, and with a loss of 0 %.
        self._empty_s = 0.0 if bit_per_s else self._empty_s + duration_s
        if round(self._empty_s, 1) >= self._stall_s:
            self.fault = f"nothing arrived for {self._empty_s:.0f} s"
        elif bit_per_s > _CATCHING_UP * self._rate_bit_per_s + _LEAST_RATE_BIT_PER_S:
            self.fault = (
                f"the device was catching up after a stall, at {bit_per_s / self._rate_bit_per_s:.1f} times the rate"
            )
