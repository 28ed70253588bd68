"""R&S's frequency-dependent correction tables, which outlive a reset and add to any external attenuation."""

from collections.abc import Callable

import numpy as np

from tas_simulators._settings import one_of, spelt
from tas_simulators.scpi import ScpiError, ScpiInstrument, choice, number, unquoted

_CONNECTOR = one_of(*(f"RF{place}{way}" for place in "12345678AB" for way in "CO"))
_CONVERTERS = ("RF1", "RF2", "RF3", "RF4")


class CorrectionTables:
    def __init__(self, instrument: ScpiInstrument, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._tables: dict[str, list[tuple[float, float]]] = {}
        self._active: dict[tuple[str, str, str], str] = {}
        """A table's name, by connector, converter and direction."""
        self._instrument = instrument

    def add_commands(self) -> None:
        add = self._instrument.add_command
        add("CONFigure:BASE:FDCorrection:CTABle:CREate", self._create)
        add("CONFigure:BASE:FDCorrection:CTABle:DETails?", self._details)
        add("CONFigure:FDCorrection:ACTivate", self._activate)
        add("CONFigure:FDCorrection:USAGe?", self._usage)

    def loss_db(self, connector: str, module: str, frequency_hz: float) -> float:
        """The loss in the active table. `module` is such as RX1 or TX2."""
        name = self._active.get((connector, f"RF{module[2:]}", module[:2]))
        frequencies_hz, losses_db = zip(*self._tables.get(name or "", [(0.0, 0.0)]), strict=True)
        return float(np.interp(frequency_hz, frequencies_hz, losses_db))

    def deactivate_all(self) -> None:
        self._active.clear()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        for connector in ("RF1C", "RF3C"):
            if random.random() < 0.7:
                self._tables[connector] = [(hertz, round(random.uniform(0.3, 3), 2)) for hertz in (7e8, 2e9, 6e9)]
                self._activate(connector, f"'{connector}'", str(random.choice(["RX", "TX", "RXTX"])))

    def _create(self, name: str, *texts: str) -> None:
        if not texts or len(texts) % 2:
            raise ScpiError(-109, "Missing parameter")
        pairs = zip(texts[::2], texts[1::2], strict=True)
        self._tables[unquoted(name)] = sorted((number(hertz, 0), number(loss, -50, 90)) for hertz, loss in pairs)

    def _existing(self, text: str) -> str:
        if (name := unquoted(text)) not in self._tables:
            raise ScpiError(-256, "File name not found")
        return name

    def _details(self, name: str) -> str:
        return spelt(tuple(self._tables[self._existing(name)]))

    def _activate(self, connector: str, name: str, direction: str = "RXTX", converter: str = "") -> None:
        connector, name, direction = _CONNECTOR(connector), self._existing(name), choice(direction, "RX", "TX", "RXTX")
        for each in [choice(converter, *_CONVERTERS)] if converter else _CONVERTERS:
            self._active |= {(connector, each, way): name for way in ("RX", "TX") if way in direction}
        self._changed()

    def _usage(self, connector: str, converter: str = "") -> str:
        connector = _CONNECTOR(connector)
        replies = {
            ",".join(f'NAV,"{self._active.get((connector, each, way), "")}"' for way in ("RX", "TX"))
            for each in ([choice(converter, *_CONVERTERS)] if converter else _CONVERTERS)
        }
        return replies.pop() if len(replies) == 1 else "NAV"
