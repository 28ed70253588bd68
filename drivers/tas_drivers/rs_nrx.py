"""The R&S NRX power meter, one reading at a time."""

from collections.abc import Iterator

from tas_bench.driver import Assumption, PolledMeter


class NrxMeter(PolledMeter):
    """The R&S NRX with a sensor on port A: sampled, not gapless.

    The driver assumes that the NRX takes the commands of its sensors. A reading consists of two chopped halves of
    `aperture_s`. The driver resets the whole meter, so it serves one sensor. For several, use `scpi-meter`.
    """

    model_pattern = r"^NRX"

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("the NRX takes its sensors' commands", shown_by=("samples", "level", "power steps"))

    def configure(self, aperture_s: float) -> None:
        self.write("*RST", "UNIT:POW W", "SENS:CORR:OFFS:STAT OFF", "SENS:CORR:DCYC:STAT OFF")
        # The sensor chops, so that one result is two apertures.
        self.write("SENS:AVER:COUN:AUTO OFF", "SENS:AVER:COUN 1", f"SENS:POW:AVG:APER {aperture_s / 2:.9g}")
        self.write("INIT:CONT ON")

    def tune(self, frequency_hz: float) -> None:
        self.write(f"SENS:FREQ {frequency_hz:.0f}")

    def measure_w(self) -> float:
        return self.query_number("FETC?")
