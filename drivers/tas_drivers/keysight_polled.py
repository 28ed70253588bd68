"""Keysight U2000 sensors and N1911A to N1914A meters, one reading at a time."""

from tas_bench.driver import Identity, PolledMeter
from tas_drivers._keysight import switch_corrections_off


class PolledKeysightMeter(PolledMeter):
    """Keysight U2000 sensors, and channel A of the N1911A to N1914A: sampled, not gapless."""

    model_pattern = r"^(U200\d|N191[1-4])"

    class Settings(PolledMeter.Settings):
        hold_upper_range: bool | None = None
        """Auto-ranging follows the average, and so clips bursts. Unless given, only a U2000 holds its upper range."""

    settings: Settings
    _is_u2000 = False

    def open(self) -> Identity:
        identity = super().open()
        self._is_u2000 = identity.model.upper().startswith("U")
        return identity

    def configure(self, aperture_s: float) -> None:
        self.write("SYST:PRES", "SENS:MRAT NORM", "SENS:AVER:STAT 0", "UNIT1:POW W", "FORM ASC", "TRIG:SOUR IMM")
        switch_corrections_off(self)
        hold = self.settings.hold_upper_range
        if hold or (hold is None and self._is_u2000):
            self.write("SENS:POW:AC:RANG:AUTO 0", "SENS:POW:AC:RANG 1")
        self.write("INIT:CONT 1")

    def tune(self, frequency_hz: float) -> None:
        self.write(f"SENS:FREQ {frequency_hz:.0f}")

    def measure_w(self) -> float:
        return self.query_number("FETC1?")
