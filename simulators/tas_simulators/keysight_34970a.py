"""A Keysight 34970A with a three-axis diode probe on channels 101 to 103."""

import math
import re
from collections import deque

import numpy as np

from tas_simulators.emissions import Floats
from tas_simulators.phantom import Phantom
from tas_simulators.scpi import ScpiError, ScpiInstrument, block, choice, command, number, switch
from tas_simulators.sensor import any_of

NORM_UV = (0.55, 0.41, 0.32)
DCP_MV = (103.1, 101.4, 100.3)
LIQUIDS = ((300, 1200, 10.05, 0.90), (1200, 2200, 8.0, 1.40), (2200, 3000, 6.49, 1.80), (3000, 7200, 5.8, 3.0))
"""From and to in MHz, ConvF, and conductivity in S/m."""

_FIELD_SHARES = np.array([0.55, 0.33, 0.12])
_MEMORY = 50_000
_MAINS_HZ = 50.0
_RELAY_S = 0.012
_LOADED_SHARE = 0.7  # What is left of a diode's voltage across 10 MΩ.
_OVERLOAD = 9.9e37
_RANGES_V = (0.1, 1.0, 10.0, 100.0, 300.0)
_INTEGRATION_CYCLES = (0.02, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 200.0)


def _next_step(text: str, steps: tuple[float, ...]) -> float:
    """The step at or above a value."""
    value = number(text, steps[0], steps[-1])
    return next(step for step in steps if step >= value)


class SimulatedReadout(ScpiInstrument):
    identity = "HEWLETT-PACKARD,34970A,SIMULATED,13-2-2"
    no_error = '+0,"No error"'

    def __init__(self, phantom: Phantom, name: str) -> None:
        super().__init__(phantom.world, name)
        self.phantom = phantom
        self.noise_v = 0.6e-6
        self.offsets_v = np.array([11e-6, -6e-6, 17e-6])
        self.channel_before_time = False
        """The order of the fields in one edition of the manual."""
        self.forced_v: tuple[float, float, float] | None = None
        """Voltages from a calibrator, in place of the probe's."""
        self._random = self.world.random(name)
        self._questionable = 0
        self.reset()

    def reset(self) -> None:
        self._memory: deque[tuple[float, float, int]] = deque(maxlen=_MEMORY)
        self._started_s: float | None = None
        self._taken = 0
        self._scan: list[int] = []
        self._range_v = 10.0
        self._configure_defaults()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        channels = random.choice(["(@101:103)", "(@101:120)", "(@102,107)"])
        by_channel = ("CONF:VOLT:DC 0.1|10|300", "VOLT:DC:NPLC 0.02|10", "INP:IMP:AUTO ON|OFF", "ROUT:CHAN:DEL 0|2")
        self.obey(*(f"{line},{channels}" for line in any_of(random, *by_channel)))
        trigger = ("TRIG:SOUR TIM|IMM", "TRIG:TIM 0.5|60", "TRIG:COUN 3|INF")
        self.obey(*any_of(random, "FORM:READ:TIME ON|OFF", "FORM:READ:CHAN ON|OFF", *trigger))
        self.obey(str(random.choice(["INIT", "ABOR"])))
        self._questionable = int(random.choice([0, 1, 1 << 12]))

    def _configure_defaults(self) -> None:
        self._nplc, self._delay_s, self._timer_s, self._sweeps = 1.0, 0.0, 0.0, 1.0
        self._timed = self._high_impedance = self._with_time = self._with_channel = False

    def _require_idle(self) -> None:
        self._catch_up()
        if self._started_s is not None:
            raise ScpiError(-221, "Settings conflict")

    def _channels(self, text: str) -> list[int]:
        self._require_idle()
        if not re.fullmatch(r"\(@\d{3}(?:[,:]\d{3})*\)", text):
            raise ScpiError(-102, "Syntax error")
        spans = [part.split(":") for part in text[2:-1].split(",")]
        channels = sorted({channel for span in spans for channel in range(int(span[0]), int(span[-1]) + 1)})
        if not channels or not all(101 <= channel <= 120 for channel in channels):
            raise ScpiError(-222, "Data out of range")
        return channels

    @command("CONFigure:VOLTage:DC")
    def _configure(self, range_v: str, channels: str) -> None:
        self._scan, self._range_v = self._channels(channels), _next_step(range_v, _RANGES_V)
        self._configure_defaults()

    @command("[SENSe:]VOLTage:DC:NPLCycles")
    def _set_nplc(self, cycles: str, channels: str) -> None:
        self._channels(channels)
        self._nplc = _next_step(cycles, _INTEGRATION_CYCLES)

    @command("INPut:IMPedance:AUTO")
    def _set_impedance(self, state: str, channels: str) -> None:
        self._channels(channels)
        self._high_impedance = switch(state)

    @command("ROUTe:SCAN")
    def _set_scan(self, channels: str) -> None:
        self._scan = self._channels(channels)

    @command("ROUTe:SCAN?")
    def _tell_scan(self) -> bytes:
        return block(f"(@{','.join(map(str, self._scan))})".encode())

    @command("ROUTe:CHANnel:DELay")
    def _set_delay(self, delay_s: str, channels: str) -> None:
        self._channels(channels)
        self._delay_s = number(delay_s, 0, 60)

    @command("FORMat:READing:TIME")
    def _show_time(self, state: str) -> None:
        self._with_time = switch(state)

    @command("FORMat:READing:TIME:TYPE")
    def _set_time_type(self, kind: str) -> None:
        choice(kind, "RELative")

    @command("FORMat:READing:CHANnel")
    def _show_channel(self, state: str) -> None:
        self._with_channel = switch(state)

    @command("TRIGger:SOURce")
    def _set_source(self, source: str) -> None:
        self._require_idle()
        self._timed = choice(source, "TIMer", "IMMediate") == "TIM"

    @command("TRIGger:TIMer")
    def _set_timer(self, interval_s: str) -> None:
        self._require_idle()
        self._timer_s = round(number(interval_s, 0, 359_999), 3)

    @command("TRIGger:COUNt")
    def _set_count(self, count: str) -> None:
        self._require_idle()
        self._sweeps = math.inf if count.upper().startswith("INF") else number(count, 1, 50_000)

    @command("INITiate")
    def _initiate(self) -> None:
        self._require_idle()
        if not self._scan:
            raise ScpiError(-221, "Settings conflict")
        self._memory.clear()
        self._started_s, self._taken = self.world.now_s, 0

    @command("ABORt")
    def _abort(self) -> None:
        self._catch_up()
        self._started_s = None

    @command("DATA:POINts?")
    def _count(self) -> str:
        self._catch_up()
        return f"{len(self._memory):+d}"

    @command("DATA:REMove?")
    def _remove(self, count: str) -> str:
        self._catch_up()
        stamps = [",{1:013.3f}" if self._with_time else "", ",{2}" if self._with_channel else ""]
        spell = ("{0:+.8E}" + "".join(stamps[:: -1 if self.channel_before_time else 1])).format
        return ",".join(spell(*self._memory.popleft()) for _ in range(int(number(count, 1, len(self._memory)))))

    @command("STATus:QUEStionable[:EVENt]?")
    def _read_questionable(self) -> str:
        self._catch_up()
        status, self._questionable = self._questionable, 0
        return f"{status:+d}"

    def _catch_up(self) -> None:
        if self._started_s is None:
            return
        aperture_s, width = self._nplc / _MAINS_HZ, len(self._scan)
        slot_s = _RELAY_S + self._delay_s + aperture_s
        period_s = max(self._timer_s * self._timed, width * slot_s)
        sweeps, into_s = divmod(self.world.now_s - self._started_s, period_s)
        due = int(min(sweeps * width + min(into_s // slot_s, width), self._sweeps * width))
        if due > self._taken:
            if len(self._memory) + due - self._taken > _MEMORY:
                self._questionable |= 1 << 12
            sweep, slot = np.divmod(np.arange(max(self._taken, due - _MEMORY), due), width)
            times_s = sweep * period_s + (slot + 1) * slot_s - aperture_s
            channels = np.array(self._scan)[slot]
            volts = self._diode_volts(self._started_s + times_s, aperture_s, channels - 101)
            if (over := np.abs(volts) > 1.2 * self._range_v).any():
                volts[over] = _OVERLOAD
                self._questionable |= 1
            self._memory.extend(zip(volts.tolist(), times_s.tolist(), channels.tolist(), strict=True))
            self._taken = due
        if due >= self._sweeps * width:
            self._started_s = None

    def _diode_volts(self, starts_s: Floats, aperture_s: float, axes: np.typing.NDArray[np.int64]) -> Floats:
        wired, axes = axes < 3, axes % 3
        if self.forced_v is not None:
            return np.array(self.forced_v)[axes]
        row = self.phantom.row
        conv_f, conductivity = next((liquid for liquid in LIQUIDS if row.frequency_mhz <= liquid[1]), LIQUIDS[-1])[2:]
        field_squared = self.phantom.point_sar(starts_s, aperture_s) * 1000 / conductivity * _FIELD_SHARES[axes]
        ideal_v = field_squared * np.array(NORM_UV)[axes] * conv_f * 1e-6
        knee_v = np.array(DCP_MV)[axes] * 1e-3 * row.duty_cycle
        compressed_v = knee_v / 2 * (np.sqrt(1 + 4 * ideal_v / knee_v) - 1)
        loading = 1.0 if self._high_impedance and self._range_v <= 10 else _LOADED_SHARE
        noise_v = self._random.normal(0, self.noise_v / math.sqrt(self._nplc), len(axes))
        return np.asarray(compressed_v * loading * wired + self.offsets_v[axes] + noise_v)
