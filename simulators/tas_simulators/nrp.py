"""An R&S NRP18S power sensor."""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from tas_simulators._settings import between, one_of, whole
from tas_simulators.emissions import Floats
from tas_simulators.scpi import Later, Reply, ScpiError, block, choice, command, number, switch, unquoted
from tas_simulators.sensor import SimulatedSensor, any_of, as_text, in_dbm

_AVG = "[SENSe<n>:][POWer:][AVG:]"
_CHOPPER_S = 100e-6
_ZEROING_S = 4.0
_DATA_CORRUPT, _MEASURING, _NEEDS_ZEROING = 1 << 1, 1 << 4, 1 << 5
CORRECTIONS = {
    "[SENSe<n>:]CORRection:OFFSet": ("offset_db", between(-200, 200)),
    "[SENSe<n>:]CORRection:OFFSet:STATe": ("offset_on", switch),
    "[SENSe<n>:]CORRection:DCYCle": ("duty_cycle_percent", between(0.001, 100)),
    "[SENSe<n>:]CORRection:DCYCle:STATe": ("duty_cycle_on", switch),
}
LEFT_CORRECTIONS = ("CORR:OFFS -10|0.7|20", "CORR:OFFS:STAT ON|OFF", "CORR:DCYC 12.5|50", "CORR:DCYC:STAT ON|OFF")


class SimulatedNrp(SimulatedSensor):
    """An NRP sensor. The attributes below turn each thing that the driver assumes into its opposite."""

    maker, model = "ROHDE&SCHWARZ", "NRP18S"
    no_error = "0, 'no error'"
    entry: ClassVar = {"driver": "rs-nrp"}
    settings: ClassVar = CORRECTIONS | {
        "[SENSe<n>:]FREQuency": ("frequency_hz", between(0, 18e9)),
        "[SENSe<n>:]AVERage:COUNt": ("_average_count", whole(1, 65536)),
        _AVG + "APERture": ("aperture_s", between(10e-6, 2)),
        _AVG + "FAST": ("_fast", switch),
        _AVG + "BUFFer:STATe": ("_buffered", switch),
        "UNIT:POWer": ("_unit", one_of("W", "DBM", "DBUV")),
        "FORMat:BORDer": ("_byte_order", one_of("NORMal", "SWAPped")),
        "TRIGger:SOURce": ("_source", one_of("HOLD", "IMMediate", "INTernal", "BUS", "EXTernal1", "EXTernal2")),
        "TRIGger:COUNt": ("_trigger_count", whole(1, 8192)),
    }

    drains = True
    """Whether `BUFF:DATA?` removes what it returns."""
    gives_part_filled = True
    """Whether `BUFF:DATA?` returns anything before the buffer is full."""
    wrap_gap_s = 0.0
    """Blind time whenever the trigger count has run out and starts again."""
    time_base_error = 0.0
    """By what share its samples are longer than it believes."""
    legacy_locked = False
    """Another program has taken it over, so that settings fail."""

    _needs_zeroing = False

    def reset(self) -> None:
        super().reset()
        self.frequency_hz, self.aperture_s = 50e6, 0.02
        self._fast = self._buffered = self._continuous = False
        self._unit, self._width, self._byte_order, self._source = "W", 0, "NORM", "IMM"
        self._real_width, self._average_count = 32, 4
        self._size = self._trigger_count = 1
        self._buffer: Floats = np.empty(0)
        self._latest: Floats = np.empty(0)
        self._next_s = math.inf
        self._left_in_cycle = self._power_events = 0

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        measuring = ("FREQ 1e7|9e8|6e9", "APER 1e-3|0.005|2", "FAST ON|OFF", "AVER:COUN 1|16|1024", "SMO:STAT ON|OFF")
        output = ("UNIT:POW W|DBM|DBUV", "FORM ASC|REAL,32|REAL,64", "FORM:BORD NORM|SWAP", "BUFF:SIZE 1|17|8192")
        trigger = ("BUFF:STAT ON|OFF", "TRIG:SOUR HOLD|IMM|INT|BUS|EXT2", "TRIG:COUN 1|17", "INIT:CONT ON|OFF")
        self.obey(*any_of(random, *measuring, *LEFT_CORRECTIONS, *output, *trigger))
        self._power_events = int(random.choice([0, _DATA_CORRUPT]))

    def drift(self, zero_offset_w: float) -> None:
        """Move its zero, so that it asks to be zeroed."""
        self.catch_up()
        self.zero_offset_w, self._needs_zeroing = zero_offset_w, True
        self._power_events |= _NEEDS_ZEROING

    def overload(self, duration_s: float) -> None:
        super().overload(duration_s)
        self._power_events |= _DATA_CORRUPT

    def fill_buffer(self) -> None:
        self.catch_up()
        self._buffer = np.resize(self._buffer, self._size)

    @property
    def _period_s(self) -> float:
        windows = 1 if self._fast else 2 * self._average_count
        return (windows * self.aperture_s + (windows - 1) * _CHOPPER_S) * (1 + self.time_base_error)

    def catch_up(self) -> None:
        period_s = self._period_s
        while (elapsed_s := self.world.now_s - self._next_s + 1e-9) >= period_s:
            count = int(elapsed_s / period_s)
            if self.wrap_gap_s or not self._continuous:
                count = min(count, self._left_in_cycle)
            self._measure(count, period_s)
            self._next_s += count * period_s
            self._left_in_cycle = (self._left_in_cycle - count) % self._trigger_count
            if not self._left_in_cycle:
                self._left_in_cycle = self._trigger_count
                self._next_s += self.wrap_gap_s if self._continuous else math.inf

    def _measure(self, count: int, period_s: float) -> None:
        first, last = (0, min(count, self._size - len(self._buffer))) if self._buffered else (count - 1, count)
        if last <= first:
            return
        values_w = self.readings_w(np.arange(first, last + 1) * period_s + self._next_s)
        self._latest = values_w[-1:]
        if self._buffered:
            if self.drop_share:
                values_w = values_w[self.kept(len(values_w))]
            self._buffer = np.concatenate([self._buffer, values_w]) if len(self._buffer) else values_w

    def _formatted(self, values_w: Floats) -> str | bytes:
        values_w = values_w * self.correction_gain
        values = values_w if self._unit == "W" else in_dbm(values_w) + (107 if self._unit == "DBUV" else 0)
        if not self._width:
            return as_text(values)
        return block(values.astype(f"{'<' if self._byte_order == 'NORM' else '>'}f{self._width // 8}").tobytes())

    def change(self, **values: object) -> None:
        if self.legacy_locked:
            raise ScpiError(-200, "Execution error; sensor in LEGACY mode")
        super().change(**values)

    def _trigger(self) -> None:
        self._left_in_cycle = self._trigger_count
        self._next_s = self.world.now_s if self._source == "IMM" else math.inf

    def _when_measured(self, is_ready: Callable[[], bool], values: Callable[[], Floats]) -> Reply:
        self.catch_up()
        if is_ready():
            return self._formatted(values())
        if self._next_s == math.inf:
            raise ScpiError(-230, "Data corrupt or stale")
        return Later(self._next_s + self._period_s - self.world.now_s, lambda: self._when_measured(is_ready, values))

    @command("[SENSe<n>:]FUNCtion")
    def _set_function(self, name: str) -> None:
        if unquoted(name).upper() not in ("POW:AVG", "POWER:AVG"):
            raise ScpiError(-224, "Illegal parameter value")

    @command("[SENSe<n>:]FREQuency?")
    def _get_frequency(self) -> str:
        return f"{self.frequency_hz:E}"

    @command(_AVG + "APERture?")
    def _get_aperture(self) -> str:
        return f"{self.aperture_s:E}"

    @command(_AVG + "FAST?")
    def _get_fast(self) -> str:
        return str(int(self._fast))

    @command(_AVG + "SMOothing:STATe", "[SENSe<n>:]AVERage:COUNt:AUTO", "[SENSe<n>:]AVERage[:STATe]")
    def _set_unmodelled_switch(self, text: str) -> None:
        switch(text)

    @command("FORMat[:DATA]")
    def _set_format(self, kind: str, width: str = "") -> None:
        if choice(kind, "ASCii", "REAL") == "ASC":
            self.change(_width=0)
        else:
            bits = int(choice(width, "32", "64")) if width else self._real_width
            self.change(_width=bits, _real_width=bits)

    @command(_AVG + "BUFFer:SIZE")
    def _set_buffer_size(self, text: str) -> None:
        self.change(_size=int(number(text, 1, 8192)), _buffer=np.empty(0))

    @command(_AVG + "BUFFer:CLEar")
    def _clear_buffer(self) -> None:
        self.change(_buffer=np.empty(0))

    @command(_AVG + "BUFFer:COUNt?")
    def _count_buffer(self) -> str:
        self.catch_up()
        return str(len(self._buffer))

    @command(_AVG + "BUFFer:DATA?")
    def _read_buffer(self) -> str | bytes:
        self.catch_up()
        values_w = self._buffer if self.gives_part_filled or len(self._buffer) == self._size else self._buffer[:0]
        if self.drains:
            self._buffer = self._buffer[len(values_w) :]
        return self._formatted(values_w)

    @command("FETCh<n>:ARRay[:POWer][:AVG]?")
    def _fetch_array(self) -> Reply:
        if not self._buffered:
            return self._fetch()
        return self._when_measured(lambda: len(self._buffer) == self._size, lambda: self._buffer)

    @command("FETCh<n>[:SCALar][:POWer][:AVG]?")
    def _fetch(self) -> Reply:
        return self._when_measured(lambda: len(self._latest) > 0, lambda: self._latest)

    @command("TRIGger:IMMediate", "*TRG")
    def _trigger_now(self) -> None:
        self.change(_next_s=self.world.now_s, _left_in_cycle=self._trigger_count)

    @command("INITiate[:IMMediate]")
    def _initiate(self) -> None:
        self.change(_buffer=np.empty(0), _latest=np.empty(0))
        self._trigger()

    @command("INITiate:CONTinuous")
    def _set_continuous(self, text: str) -> None:
        self.change(_continuous=switch(text))
        if self._continuous and self._next_s == math.inf:
            self._trigger()

    @command("ABORt")
    def _abort(self) -> None:
        self.change(_next_s=math.inf)
        if self._continuous:
            self._trigger()

    @command("CALibration:ZERO:AUTO")
    def _zero(self, text: str) -> Later:
        choice(text, "ONCE")
        self.change(zero_offset_w=0.0, _needs_zeroing=False)
        return Later(_ZEROING_S, lambda: None)

    @command("STATus:OPERation:CONDition?")
    def _operation_condition(self) -> str:
        self.catch_up()
        return str(_MEASURING if self._next_s < math.inf else 0)

    @command("STATus:QUEStionable:POWer[:SUMMary][:EVENt]?")
    def _take_power_events(self) -> str:
        events, self._power_events = self._power_events, 0
        return str(events)

    @command("STATus:QUEStionable:POWer:CONDition?")
    def _power_condition(self) -> str:
        return str(_DATA_CORRUPT * self.is_overloaded | _NEEDS_ZEROING * self._needs_zeroing)
