"""What Keysight's simulated sensors and meters share."""

import math
from typing import ClassVar

import numpy as np

from tas_simulators._settings import between, one_of
from tas_simulators.emissions import Floats
from tas_simulators.scpi import Later, Reply, ScpiError, choice, command, number, switch
from tas_simulators.sensor import SimulatedSensor, any_of, as_text, in_dbm

_ZEROING_S = 10.0


class SimulatedKeysightMeter(SimulatedSensor):
    maker = "Keysight Technologies"
    no_error = '+0,"No error"'
    settings: ClassVar = {
        "[SENSe<n>:]FREQuency": ("frequency_hz", between(1e3, 1e12)),
        "[SENSe<n>:]CORRection:GAIN2:STATe": ("offset_on", switch),
        "[SENSe<n>:]CORRection:DCYCle:STATe": ("duty_cycle_on", switch),
        "[SENSe<n>:]CORRection:CSET2:STATe": ("_table_on", switch),
        "[SENSe<n>:]AVERage[:STATe]": ("averages", switch),
        "[SENSe<n>:]AVERage:SDETect": ("_unmodelled", switch),
        "UNIT<n>:POWer": ("_unit", one_of("W", "DBM")),
        "UNIT2:POWer": ("_unmodelled", one_of("W", "DBM")),
        "FORMat": ("_format", one_of("ASCii", "REAL")),
    }

    table_offset_db = 0.0
    """Of the selected table of frequency-dependent offsets."""
    _table_on = False  # No source says that a preset switches the table off, so here it does not.

    def reset(self) -> None:
        super().reset()
        self.frequency_hz = 50e6
        self.rate, self._unit, self._format = "NORM", "DBM", "ASC"
        self._continuous = False
        self.averages = True
        self._source = "IMM"
        self._started_s = math.inf

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        measuring = ("FREQ 1e7|9e8|6e9", "MRAT NORM|DOUB|FAST", "AVER:STAT 0|1", "UNIT:POW W|DBM", "FORM ASC|REAL")
        offsets = ("CORR:GAIN2 -10|0.7|20", "CORR:GAIN2:STAT 0|1", "CORR:DCYC 12.5|50", "CORR:DCYC:STAT 0|1")
        trigger = ("TRIG:SOUR IMM|EXT|BUS|HOLD", "INIT:CONT 0|1")
        self.table_offset_db = random.uniform(-3, 3)
        self.obey(*any_of(random, *measuring, *offsets, "CORR:CSET2:STAT 0|1", *trigger))

    def restart_measurement(self) -> None:
        self._started_s = self.world.now_s if self._continuous and self._source == "IMM" else math.inf

    def measured(self, edges_s: Floats) -> str | bytes:
        values = self.readings_w(edges_s)
        if self.overloaded_between(edges_s[0], edges_s[-1]):
            self.queue_error(ScpiError(-231, "Data questionable;Input Overload"))
        if self.rate != "FAST":
            values = values * self.correction_gain
        if self._table_on:
            values = values * 10 ** (self.table_offset_db / 10)
        values = values if self._unit == "W" else in_dbm(values)
        # Bare doubles with no block header, as two independent clients read them.
        return np.asarray(values, ">f8").tobytes() if self._format == "REAL" else as_text(values)

    def fetch(self) -> Reply:
        raise NotImplementedError

    @command("FETCh<n>[:SCALar][:POWer:AC]?")
    def _fetch(self) -> Reply:
        if self._started_s == math.inf:
            raise ScpiError(-230, "Data corrupt or stale")
        return self.fetch()

    @command("SYSTem:PRESet")
    def _preset(self) -> None:
        self.reset()
        self._set_continuous("ON")

    @command("INITiate<n>:CONTinuous")
    def _set_continuous(self, text: str) -> None:
        self._continuous = switch(text)
        self.restart_measurement()

    @command("INITiate<n>:CONTinuous?")
    def _get_continuous(self) -> str:
        return str(int(self._continuous))

    @command("INITiate<n>[:IMMediate]")
    def _initiate(self) -> None:
        if self._continuous:
            raise ScpiError(-213, "Init ignored")
        self.restart_measurement()
        self._started_s = self.world.now_s

    @command("TRIGger<n>:SOURce")
    def _set_source(self, text: str) -> None:
        self._source = choice(text, "IMMediate", "INTernal", "INTernal1", "EXTernal", "BUS", "HOLD")
        self.restart_measurement()

    @command("[SENSe<n>:]FREQuency?")
    def _get_frequency(self) -> str:
        return f"{self.frequency_hz:+.8E}"

    @command("[SENSe<n>:]MRATe")
    def _set_rate(self, text: str) -> None:
        self.rate = choice(text, "NORMal", "DOUBle", "FAST")
        self.restart_measurement()

    @command("[SENSe<n>:]CORRection:GAIN2")
    def _set_offset(self, text: str) -> None:
        self.offset_db, self.offset_on = number(text, -100, 100), True

    @command("[SENSe<n>:]CORRection:DCYCle")
    def _set_duty_cycle(self, text: str) -> None:
        self.duty_cycle_percent, self.duty_cycle_on = number(text, 0.001, 99.999), True

    @command("CALibration<n>:ZERO:AUTO", "CALibration<n>:AUTO")
    def _calibrate(self, text: str) -> Reply:
        return Later(_ZEROING_S, lambda: None) if choice(text, "ONCE", "ON", "OFF", "1", "0") == "ONCE" else None
