"""The path losses that the simulated CMX500 is told of: by correction tables, or by named signal paths."""

from collections.abc import Callable, Mapping
from functools import partial

from tas_simulators._correction_tables import CorrectionTables
from tas_simulators._settings import spelt
from tas_simulators.cmx500._network import listed
from tas_simulators.scpi import ScpiError, ScpiInstrument, number, unquoted


class Losses:
    """The losses. `routing` gives each technology's connector, or with `has_signal_paths` its signal path."""

    def __init__(
        self,
        instrument: ScpiInstrument,
        routing: Mapping[str, str],
        has_signal_paths: bool,
        changed: Callable[[], None],
    ) -> None:
        self.tables = CorrectionTables(instrument, changed)
        self.path_tables: dict[str, list[str]] = {}
        """The names of the tables on each signal path's input. Each adds 1 dB."""
        self._routing = routing
        self._has_signal_paths = has_signal_paths
        self._changed = changed
        self._attenuations_db: dict[tuple[str, str], float] = {}
        if not has_signal_paths:
            self.tables.add_commands()
            return
        add, node = instrument.add_command, "[CONFigure:]TENVironment:SPATh"
        add("CATalog:TENVironment:SPATh?", lambda: listed(dict.fromkeys(routing.values())))
        add(f"{node}:CTABle:RX?", lambda name: listed(self.path_tables.get(self._path(name), ())))
        for way in ("RX", "TX"):
            add(f"{node}:ATTenuation:{way}", partial(self._set_attenuation, way))
            add(f"{node}:ATTenuation:{way}?", partial(self._attenuation, way))

    def reset(self) -> None:
        self.tables.deactivate_all()
        self._attenuations_db.clear()

    def input_db(self, technology: str, frequency_hz: float) -> float:
        place = self._routing[technology]
        if self._has_signal_paths:
            return self._attenuations_db.get((place, "RX"), 0.0) + len(self.path_tables.get(place, ()))
        return self.tables.loss_db(place, "RX1", frequency_hz)

    def _path(self, text: str) -> str:
        if (name := unquoted(text)) not in self._routing.values():
            raise ScpiError(-224, "Illegal parameter value;no such connection")
        return name

    def _set_attenuation(self, way: str, name: str, text: str) -> None:
        self._attenuations_db[self._path(name), way] = number(text, -50, 90)
        self._changed()

    def _attenuation(self, way: str, name: str) -> str:
        return spelt(self._attenuations_db.get((self._path(name), way), 0.0))
