"""A Keysight U2044XA power sensor."""

from typing import ClassVar

import numpy as np

from tas_simulators.keysight_meter import SimulatedKeysightMeter
from tas_simulators.scpi import Later, Reply, ScpiError, choice, command, number
from tas_simulators.sensor import any_of


class SimulatedXSeries(SimulatedKeysightMeter):
    """An X-series sensor. `FETC?` gives the latest block that it has not given yet, or waits for the next."""

    model = "U2044XA"
    entry: ClassVar = {"driver": "keysight-x-series"}

    repeats_blocks = False
    """Give the latest block again at once, in place of waiting."""
    dead_time_s = 0.0
    """Blind time between two blocks. `drop_share` adds to it."""

    def reset(self) -> None:
        super().reset()
        self.aperture_s, self._count, self._detector = 0.05, 1, "NORM"
        self._latest: str | bytes | None = None

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        super().leave_as_last_user(random)
        count = "TRIG:COUN 1|17|200" if self.rate == "FAST" else "TRIG:COUN 1"
        self.obey(*any_of(random, "DET:FUNC NORM|AVER", "SWE:APER 20e-6|0.005|0.2", count))

    def restart_measurement(self) -> None:
        super().restart_measurement()
        if self.rate != "FAST":
            self._count = 1
        self._latest = None

    def fetch(self) -> Reply:
        if self._latest is not None and (self.repeats_blocks or not self._continuous):
            return self._latest
        length_s = self._count * self.aperture_s
        period_s = length_s / max(1 - self.drop_share, 0.01) + self.dead_time_s
        late_s = self.world.now_s - self._started_s - length_s
        if late_s < -1e-9:
            return Later(-late_s, self._fetch)
        start_s = self._started_s + (max(late_s, 0) // period_s * period_s if self._continuous else 0)
        self._started_s = start_s + period_s
        self._latest = self.measured(start_s + self.aperture_s * np.arange(self._count + 1.0))
        return self._latest

    @command("[SENSe<n>:]DETector:FUNCtion")
    def _set_detector(self, text: str) -> None:
        self._detector = choice(text, "NORMal", "AVERage")

    @command("[SENSe<n>:]DETector:FUNCtion?")
    def _get_detector(self) -> str:
        return self._detector

    @command("[SENSe<n>:]SWEep:APERture")
    def _set_aperture(self, text: str) -> None:
        self.aperture_s = number(text, 20e-6, 0.2)
        self.restart_measurement()

    @command("[SENSe<n>:]SWEep:APERture?")
    def _get_aperture(self) -> str:
        return f"{self.aperture_s:+.8E}"

    @command("TRIGger<n>:COUNt")
    def _set_count(self, text: str) -> None:
        count = int(number(text, 1, 200))
        if count > 1 and self.rate != "FAST":
            raise ScpiError(-221, "Settings conflict")
        self._count = count
        self.restart_measurement()

    @command("TRIGger<n>:COUNt?")
    def _get_count(self) -> str:
        return str(self._count)
