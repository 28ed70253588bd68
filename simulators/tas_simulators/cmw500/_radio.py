"""One carrier of the simulated CMW500: its stored settings, its route, its losses and its downlink level."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from tas_simulators._call_box import SimulatedCallBox
from tas_simulators._correction_tables import CorrectionTables
from tas_simulators._settings import Parser, conflict, drawn, one_of, out_of_range, parsed, real, spelt, watts
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import Handler, ScpiError
from tas_simulators.world import World

Values = dict[str, Any]

_CONNECTOR = one_of(*(f"RF{place}{way}" for place in "1234AB" for way in "CO"))
RX = (one_of(*(f"RF{place}C" for place in "1234AB")), one_of("RX1", "RX2", "RX3", "RX4"))
TX = (_CONNECTOR, one_of("TX1", "TX2", "TX3", "TX4"))
UNIT = one_of("SUU1", "SUU2", "SUW1", "SUW2", "SUW3", "SUW4", "SUA1", "SUA2")
# Invented: real features take their own shares of the uplink's time or power.
_SHARE_WITH_A_FEATURE = 0.5
_ROUNDING_DB = 1e-6


class CmwMainframe(SimulatedCallBox):
    """The part of a CMW500 that all its carriers share."""

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name)
        self.answers_calls = True
        """Whether the phone picks up a GSM voice call by itself."""
        self.changes_live_frames = False
        """Whether the TDD frame may change under a phone. No source says."""
        self.mobile_data = False
        """Whether the phone activates a PDP context whenever it is idle on a GSM cell."""
        self.sim: tuple[str, str | None] | None = None
        """The SIM's key and, for MILENAGE, its OPc, each as `#H...`. None suits any cell."""
        self.radios: list[Radio] = []
        self.tables = CorrectionTables(self, self._follow_tables)
        self.tables.add_commands()

    def _follow_tables(self) -> None:
        for radio in self.radios:
            radio.clamp_level()
            radio.refresh()


class Radio(ABC):
    node: ClassVar[str]
    radio_node: ClassVar[str]

    def __init__(self, box: CmwMainframe) -> None:
        self.box = box
        box.radios.append(self)
        self.values: Values = {}
        self._defaults: Values = {"route": ("RF1C", "RX1", "RF1C", "TX1")}
        self._harmless: dict[str, tuple[Any, ...]] = {}
        self._writers: list[tuple[Handler, tuple[Parser, ...]]] = []
        for way, key in (("INPut", "input_loss"), ("OUTPut<n>", "output_loss")):
            store = partial(self._set_level_or_loss, key)
            self.setting(f"{self.radio_node}:EATTenuation:{way}", key, 0.0, real(-50, 90), store=store)

    @abstractmethod
    def uplink(self) -> Uplink: ...

    @abstractmethod
    def power_command(self) -> PowerCommand: ...

    @abstractmethod
    def refresh(self) -> None:
        """Tell the phone what it is asked for now."""

    def connector_range_dbm(self, values: Values) -> tuple[float, float]:
        """The downlink levels that can be set with no external attenuation."""
        return (-130, 0) if values["route"][2].endswith("C") else (-120, 13)

    def add(self, header: str, handler: Handler) -> None:
        """Add a command. `header` has a star in the place of the application's node."""
        self.box.add_command(header.replace("*", self.node), handler)

    def action(self, header: str, handler: Handler, *parsers: Parser) -> None:
        """A command that takes parsed values, and that the last user may have sent."""

        def write(*texts: str) -> Any:
            reply = handler(parsed(parsers, texts))
            self.refresh()
            return reply

        self.add(header, write)
        self._writers.append((write, parsers))

    def setting(
        self, header: str, key: str, default: Any, *parsers: Parser, store: Callable[[Any], None] | None = None
    ) -> None:
        """A value that can be written and read. `store` takes the place of plain storing, to check or to act."""
        self._defaults[key] = default
        header = header if "*" in header else f"CONFigure:*:{header}"
        self.action(header, store or partial(self._store, key, ()), *parsers)
        self.add(f"{header}?", lambda: spelt(self.values[key]))

    def feature(self, header: str, key: str, parser: Parser, *harmless: Any, licences: tuple[str, ...] = ()) -> None:
        """A setting that thins out the uplink unless it has a `harmless` value. The first is its default."""
        self._harmless[key] = harmless
        self.setting(header, key, harmless[0], parser, store=partial(self._store, key, licences))

    def add_level(self, header: str, default_dbm: float) -> None:
        self.setting(header, "level", default_dbm, real(-250, 70), store=partial(self._set_level_or_loss, "level"))

    def add_ranging(self, node: str) -> None:
        def store_expected(level_dbm: float) -> None:
            if self.values["ranging"] == "ULPC":
                raise conflict("the expected power follows the power control")
            self.values["expected"] = level_dbm

        self.setting(f"{node}:ENPMode", "ranging", "ULPC", one_of("MANual", "ULPC"))
        self.setting(f"{node}:ENPower", "expected", 0.0, real(-47, 55), store=store_expected)

    def require(self, *licences: str) -> None:
        if missing := [licence for licence in licences if licence not in self.box.options]:
            raise ScpiError(-203, f"Command protected;option {missing[0]} missing")

    def check_level(self, changes: Values) -> None:
        values = self.values | changes
        lowest_dbm, highest_dbm = self._level_range_dbm(values)
        if not lowest_dbm - _ROUNDING_DB <= values["level"] <= highest_dbm + _ROUNDING_DB:
            raise out_of_range() if "level" in changes else conflict("the downlink level would be out of range")

    def clamp_level(self) -> None:
        self.values["level"] = float(np.clip(self.values["level"], *self._level_range_dbm(self.values)))

    def uplink_share(self) -> float:
        is_whole = all(self.values[key] in harmless for key, harmless in self._harmless.items())
        return 1.0 if is_whole else _SHARE_WITH_A_FEATURE

    def closed_loop(self, target_dbm: float, cap_burst_w: float) -> PowerCommand:
        table_db = self.box.tables.loss_db(self.values["route"][0], self.values["route"][1], self.uplink().frequency_hz)
        return PowerCommand(watts(target_dbm - self.values["input_loss"] - table_db), True, cap_burst_w)

    def write_at_random(self, random: np.random.Generator) -> None:
        """Write settings at random. They pass the same checks as a client's, so what comes of it is legal."""
        for index in random.integers(len(self._writers), size=6 * len(self._writers)):
            write, parsers = self._writers[index]
            with contextlib.suppress(ScpiError):
                write(*(drawn(parser, random) for parser in parsers))

    def _store(self, key: str, licences: tuple[str, ...], value: Any) -> None:
        self.require(*licences)
        self.values[key] = value

    def _set_level_or_loss(self, key: str, value: float) -> None:
        if key != "input_loss":
            self.check_level({key: value})
        self.values[key] = value

    def _level_range_dbm(self, values: Values) -> tuple[float, float]:
        loss_db = values["output_loss"] + self.box.tables.loss_db(
            values["route"][2], values["route"][3], self.uplink().frequency_hz
        )
        lowest_dbm, highest_dbm = self.connector_range_dbm(values)
        return lowest_dbm - loss_db, highest_dbm - loss_db
