"""Any SCPI power meter, with its commands taken from the bench file."""

import math
import string
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tas_bench.driver import Assumption, DriverContext, DriverSettings, InstrumentError, PolledMeter, dbm_to_w

_HIGHEST_DBM = 100.0


def _template(*names: str) -> AfterValidator:
    def check(text: str) -> str:
        if not text.strip() or not text.isprintable():
            raise ValueError("a command is one line of text")
        for _, name, style, _ in string.Formatter().parse(text):
            if name is not None and (name not in names or "{" in (style or "")):
                known = ", ".join(f"{{{name}}}" for name in names) or "none"
                raise ValueError(f"{{{name}}} is not a placeholder here; there is {known}")
        text.format(**dict.fromkeys(names, 1.0))
        return text

    return AfterValidator(check)


class TemplateMeter(PolledMeter):
    """Any other SCPI meter, by commands from the bench file: sampled, not gapless.

    Take the commands from your meter's manual. These are for the second channel of a Keysight N1914A:

    ```toml
    [instruments.sensor-2]
    driver = "scpi-meter"
    address = "TCPIP::192.0.2.22::5025::SOCKET"
    setup = ["SENS2:MRAT NORM", "SENS2:AVER:STAT 0", "UNIT2:POW W", "INIT2:CONT 1"]
    frequency = "SENS2:FREQ {frequency_hz}"
    reading = "FETC2?"
    unit = "W"
    ```

    `setup` is sent before each recording. `frequency` is sent then and at each hand-over. A placeholder takes a Python
    format, as in `{frequency_hz:.0f}`. The meter must answer `*IDN?`.

    For several sensors on one meter, give each its own entry, with no reset among its commands. The meter must then
    accept several connections.
    """

    class Settings(PolledMeter.Settings):
        setup: tuple[Annotated[str, _template("aperture_s", "aperture_ms")], ...] = ()
        """Commands that set it to measure average power freely. They may hold {aperture_s} or {aperture_ms}."""
        frequency: Annotated[str, _template("frequency_hz", "frequency_mhz", "frequency_ghz")] | None = None
        """The command that sets the frequency, with {frequency_hz}, {frequency_mhz} or {frequency_ghz}."""
        reading: Annotated[str, _template()]
        """The query for one reading."""
        unit: Literal["W", "mW", "dBm"]
        """The unit of that reading. Prefer watts, because noise can be negative and then has no value in dBm."""
        field: int = Field(default=1, ge=1)
        """Which of the reply's comma-separated fields is the reading."""
        error_query: str = "SYST:ERR?"
        """Asked after every command. Leave it empty for a meter with no error queue."""

    settings: Settings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self.error_query = self.settings.error_query or None

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("your commands are right", shown_by=("samples", "level", "power steps"))

    def configure(self, aperture_s: float) -> None:
        values = {"aperture_s": aperture_s, "aperture_ms": round(aperture_s * 1e3, 9)}
        self.write(*(command.format(**values) for command in self.settings.setup))

    def tune(self, frequency_hz: float) -> None:
        if command := self.settings.frequency:
            hz = float(round(frequency_hz))
            self.write(command.format(frequency_hz=hz, frequency_mhz=hz / 1e6, frequency_ghz=hz / 1e9))

    def measure_w(self) -> float:
        reply = self.query(self.settings.reading.format())
        try:
            value = float(reply.split(",")[self.settings.field - 1])
        except (IndexError, ValueError):
            raise InstrumentError(
                f"{self.context.name}: field {self.settings.field} of {reply[:80]!r} is not a number"
            ) from None
        if self.settings.unit == "dBm":
            return dbm_to_w(value) if value < _HIGHEST_DBM else math.nan
        return value / 1000 if self.settings.unit == "mW" else value
