"""An R&S NRX power meter with one sensor, on port A."""

import math
from typing import Any

import numpy as np

from tas_simulators.hub import Hub
from tas_simulators.rs_sensor import LEFT_CORRECTIONS, SimulatedRsSensor
from tas_simulators.scpi import Reply, ScpiError, choice, command, number, switch
from tas_simulators.sensor import Readings, any_of, as_text, in_dbm

_AUTOMATIC_COUNT = 16


class SimulatedNrx(SimulatedRsSensor):
    maker, model = "Rohde&Schwarz", "NRX"

    def reset(self) -> None:
        super().reset()
        self.frequency_hz, self.aperture_s = 1e9, 0.02
        self._count, self._automatic_count, self._in_watts = 4, True, False
        self._started_s = math.inf

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        measuring = ("FREQ 1e7|9e8|6e9", "APER 1e-3|0.005|2", "AVER:COUN 1|16|1024", "AVER:COUN:AUTO ON|OFF")
        self.obey(*any_of(random, *measuring, *LEFT_CORRECTIONS, "UNIT:POW W|DBM", "INIT:CONT ON|OFF"))

    def _result(self, edges_s: Readings) -> str:
        values_w = self.readings_w(edges_s) * self.corrections.gain
        return as_text(values_w if self._in_watts else in_dbm(values_w))

    @command("FETCh<n>[:SCALar][:POWer][:AVG]?")
    def _fetch(self) -> Reply:
        if self._started_s == math.inf:
            raise ScpiError(-230, "Data corrupt or stale")
        windows = 2 * (_AUTOMATIC_COUNT if self._automatic_count else self._count)
        return self.latest_result(self._started_s, windows * (self.aperture_s + 100e-6), self._result)

    @command("INITiate<n>:CONTinuous")
    def _set_continuous(self, text: str) -> None:
        self._started_s = self.world.now_s if switch(text) else math.inf

    @command("[SENSe<n>:]FREQuency[:CW]")
    def _set_frequency(self, text: str) -> None:
        self.frequency_hz = number(text, 0, 110e9)

    @command("[SENSe<n>:][POWer:][AVG:]APERture")
    def _set_aperture(self, text: str) -> None:
        self.aperture_s = number(text, 10e-6, 2)

    @command("[SENSe<n>:]AVERage:COUNt")
    def _set_count(self, text: str) -> None:
        self._count = int(number(text, 1, 65536))

    @command("[SENSe<n>:]AVERage:COUNt:AUTO")
    def _set_automatic_count(self, text: str) -> None:
        self._automatic_count = switch(text)

    @command("UNIT<n>:POWer")
    def _set_unit(self, text: str) -> None:
        self._in_watts = choice(text, "W", "DBM") == "W"


def serve(hub: Hub, name: str, antennas: tuple[str, ...]) -> tuple[SimulatedNrx, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    meter = SimulatedNrx(hub.world, name, antennas)
    return meter, {"driver": "rs-nrx", "address": hub.listen_visa(name, meter)}
