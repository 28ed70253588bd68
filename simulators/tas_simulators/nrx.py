"""An R&S NRX power meter with one sensor, on port A."""

import math
from typing import ClassVar

import numpy as np

from tas_simulators._settings import between, one_of, whole
from tas_simulators.emissions import Floats
from tas_simulators.nrp import CORRECTIONS, LEFT_CORRECTIONS
from tas_simulators.scpi import Reply, ScpiError, command, switch
from tas_simulators.sensor import SimulatedSensor, any_of, as_text, in_dbm

_AUTOMATIC_COUNT = 16


class SimulatedNrx(SimulatedSensor):
    maker, model = "Rohde&Schwarz", "NRX"
    entry: ClassVar = {"driver": "rs-nrx"}
    settings: ClassVar = CORRECTIONS | {
        "[SENSe<n>:]FREQuency[:CW]": ("frequency_hz", between(0, 110e9)),
        "[SENSe<n>:][POWer:][AVG:]APERture": ("aperture_s", between(10e-6, 2)),
        "[SENSe<n>:]AVERage:COUNt": ("_count", whole(1, 65536)),
        "[SENSe<n>:]AVERage:COUNt:AUTO": ("_automatic_count", switch),
        "UNIT<n>:POWer": ("_unit", one_of("W", "DBM")),
    }

    def reset(self) -> None:
        super().reset()
        self.frequency_hz, self.aperture_s = 1e9, 0.02
        self._count, self._automatic_count, self._unit = 4, True, "DBM"
        self._started_s = math.inf

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        measuring = ("FREQ 1e7|9e8|6e9", "APER 1e-3|0.005|2", "AVER:COUN 1|16|1024", "AVER:COUN:AUTO ON|OFF")
        self.obey(*any_of(random, *measuring, *LEFT_CORRECTIONS, "UNIT:POW W|DBM", "INIT:CONT ON|OFF"))

    def _result(self, edges_s: Floats) -> str:
        values_w = self.readings_w(edges_s) * self.correction_gain
        return as_text(values_w if self._unit == "W" else in_dbm(values_w))

    @command("FETCh<n>[:SCALar][:POWer][:AVG]?")
    def _fetch(self) -> Reply:
        if self._started_s == math.inf:
            raise ScpiError(-230, "Data corrupt or stale")
        windows = 2 * (_AUTOMATIC_COUNT if self._automatic_count else self._count)
        return self.latest_result(self._started_s, windows * (self.aperture_s + 100e-6), self._result)

    @command("INITiate<n>:CONTinuous")
    def _set_continuous(self, text: str) -> None:
        self._started_s = self.world.now_s if switch(text) else math.inf
