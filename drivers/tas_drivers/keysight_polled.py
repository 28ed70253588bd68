"""Keysight U2000 sensors and N1911A to N1914A meters, one reading at a time."""

import math
from collections.abc import Iterator

from tas_bench.driver import Assumption, Identity, PolledMeter, dbm_to_w
from tas_drivers._scpi import switch_keysight_corrections_off

# Where a U2000 goes from its lower path to its upper, by the last letter of its model.
_SWITCHING_POINTS_DBM = {"A": -7.0, "H": 3.0, "B": 23.0}


class PolledKeysightMeter(PolledMeter):
    """Keysight U2000 sensors, and channel A of the N1911A to N1914A: sampled, not gapless.

    The driver assumes that all these models take the same commands. It resets the whole meter, so it serves one sensor.
    For several sensors on one meter, use `scpi-meter`.

    ## The range of a U2000

    A U2000 has a lower and an upper path. Auto-ranging chooses by the average, so it can clip a burst. The driver
    therefore holds the upper path if a peak can pass the switching point. That point is -7 dBm for the A models, +3 dBm
    for the H models and +23 dBm for the B models. The driver takes the highest burst level of the table with its
    tolerance, adds 10 dB for the envelope (4 dB for GSM), and subtracts `meter_loss_db`.

    The upper path is noisier, so low requests may lie under its noise. If the `zero` line of `check` fails, zero the
    sensor, or add attenuation until the peaks fit the lower path.
    """

    model_pattern = r"^(U200\d|N191[1-4])"

    class Settings(PolledMeter.Settings):
        hold_upper_range: bool | None = None
        """Auto-ranging can clip bursts. Unless given, only a U2000 holds its upper range, if a peak can reach it."""

    settings: Settings
    _switching_point_w = _peak_w = math.inf

    def open(self) -> Identity:
        identity = super().open()
        if (model := identity.model.upper()).startswith("U"):
            self._switching_point_w = dbm_to_w(_SWITCHING_POINTS_DBM.get(model[-1], _SWITCHING_POINTS_DBM["A"]))
        return identity

    def expect_peak(self, power_w: float) -> None:
        self._peak_w = power_w

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("this model takes the family's commands", shown_by=("samples", "level", "power steps"))
        yield Assumption("its range holds both the bursts and silence", shown_by=("zero", "level"))

    def configure(self, aperture_s: float) -> None:
        self.write("SYST:PRES", "SENS:MRAT NORM", "SENS:AVER:STAT 0", "UNIT1:POW W", "FORM ASC", "TRIG:SOUR IMM")
        switch_keysight_corrections_off(self)
        hold = self.settings.hold_upper_range
        if hold or (hold is None and self._peak_w > self._switching_point_w):
            self.write("SENS:POW:AC:RANG:AUTO 0", "SENS:POW:AC:RANG 1")
        self.write("INIT:CONT 1")

    def tune(self, frequency_hz: float) -> None:
        self.write(f"SENS:FREQ {frequency_hz:.0f}")

    def measure_w(self) -> float:
        return self.query_number("FETC1?")
