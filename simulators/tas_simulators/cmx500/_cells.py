"""The simulated CMX500's cells: their settings, what makes a set of them legal, and what they ask of the phone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import nrarfcn

from tas_simulators._carriers import LTE_BLOCKS, MODULATIONS, RELEASE, lte_duty_cycle, lte_uplink_channel, lte_uplink_hz
from tas_simulators._settings import Parser, conflict, level_or_switch, one_of, out_of_range, real, spelt, watts, whole
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import ScpiError, number, switch
from tas_simulators.world import Timer, World

Values = dict[str, Any]


class Setting(NamedTuple):
    """A command of a cell. `keys` name its parameters after the cell's name; the first `required` must be given."""

    keys: tuple[str, ...]
    parsers: tuple[Parser, ...]
    required: int = 1
    in_edit_mode: bool = False
    reply_tail: str = ""
    """Further fields of the reply, which the simulator does not model."""

    def parsed(self, texts: Sequence[str]) -> Values:
        if len(texts) < self.required:
            raise ScpiError(-109, "Missing parameter")
        if len(texts) > len(self.keys):
            raise ScpiError(-108, "Parameter not allowed")
        return {key: parse(text) for key, parse, text in zip(self.keys, self.parsers, texts, strict=False)}

    def reply(self, values: Values) -> str:
        if self.parsers == (_width_in_hz,):
            return spelt(int(values[self.keys[0]][1:]) * 1e6)
        # R&S's enum has no name for these two NR widths. What the instrument answers for them is not known.
        fields = tuple("NAV" if values[key] in ("B035", "B045") else values[key] for key in self.keys)
        return spelt(fields) + self.reply_tail


def _single(key: str, parser: Parser, in_edit_mode: bool = False) -> Setting:
    return Setting((key,), (parser,), in_edit_mode=in_edit_mode)


def _width_in_hz(text: str) -> str:
    if (width_mhz := number(text) / 1e6) not in (*_NAMED_WIDTHS_MHZ, 35, 45):
        raise out_of_range()
    return f"B{round(width_mhz):03d}"


def _cap_w(level: float | bool) -> float:
    return math.inf if level is False else watts(23 if level is True else level)


_DUPLEX = one_of("FDD", "TDD")
_BAND = whole(1, 256)
_CHANNEL = whole(0, 3279165)
_SPACING = whole(15, 60)
_NAMED_WIDTHS_MHZ = (5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100)
_NR_WIDTH = one_of(*(f"B{width:03d}" for width in _NAMED_WIDTHS_MHZ))
_LTE_WIDTH = one_of(*LTE_BLOCKS)
_PERIODS_MS = {"P0P5": 0.5, "P1": 1, "P2": 2, "P2P5": 2.5, "P3": 3, "P4": 4, "P5": 5, "P10": 10}
# The narrowest guard bands, both sides together, by subcarrier spacing (TS 38.101-1 table 5.3.3-1).
_NR_GUARD_KHZ = {15: 485, 30: 1290}
_ORDER = list(MODULATIONS)
_CONTROL = "POWer:CONTrol:TPControl"
_COMMON_SETTINGS = {
    _CONTROL: _single("control", one_of("MAX", "MIN", "KEEP", "CLOop", "PATTern")),
    f"{_CONTROL}:CLOop:TPOWer": _single("target", real(-50, 33, digits=1)),
    f"{_CONTROL}:CLOop:TOLerance": _single("tolerance", real(0, 10)),
    f"{_CONTROL}:PATTern": _single("pattern_type", one_of("UDEFined")),
    f"{_CONTROL}:PATTern:UDEFined:PATTern": _single("pattern", one_of("D1", "KEEP", "U1", "U3")),
    f"{_CONTROL}:PATTern:UDEFined:MODE": _single("repetition", one_of("CONTinuous", "SINGleshot")),
    "POWer:CONTrol:CHANnel": _single("controlled", one_of("PUSC", "PUCC", "PUPU")),
    "MCONfig:MODulation": _single("live_modulation", one_of("QPSK", "Q16", "Q64", "Q256"), in_edit_mode=True),
    "CDRX:ENABle": _single("drx", switch),
    "BARRed": _single("barred", switch),
}
# No source gives the limits for live mode that a new cell has.
_COMMON_DEFAULTS = {
    "control": "CLO", "target": -20.0, "tolerance": 1.0, "p_max": 23.0, "level": -85.0, "ranging": "AUTO",
    "scheduled": True, "modulation": "QPSK", "first_block": 0, "pattern_type": "UDEF", "pattern": "KEEP",
    "repetition": "SING", "controlled": "PUPU", "live_modulation": "Q64", "drx": False, "barred": False,
    "scheduling": "FIX", "group_p_max": False, "bundling": False, "emission": False, "downlink_only": False,
    "second_pattern": False,
}  # fmt: skip
# Any other value of these thins out the uplink. By how much is invented.
_HARMLESS = ("drx", "scheduling", "bundling", "emission", "downlink_only", "second_pattern")
_SHARE_WITH_A_FEATURE = 0.5
_PROCEDURE_S = 1.0  # Invented.
_LOWEST_W = watts(-40)
_OPEN_LOOP_W = watts(0)


class PowerControl:
    """A cell's power control. Only the closed loop and a continuous pattern never end.

    A phone stores no "up" command while it is at its present maximum (TS 38.213 7.1.1).
    So when the commands end, it stays at the level that it had then, even if its TAS allows more later.
    """

    def __init__(self, world: World) -> None:
        self.is_running = False
        self._level_w = _OPEN_LOOP_W
        self._timer = Timer(world)

    def burst_w(self, control: str) -> float | None:
        """The burst for any control but the closed loop. None asks for the maximum."""
        return _LOWEST_W if control == "MIN" else None if self.is_running else self._level_w

    def select(self, control: str, sent_burst_w: float | None, end: Callable[[], None]) -> None:
        """Start a kind of control. `sent_burst_w` is None for a phone that has only now connected, or is not there."""
        self.stop(sent_burst_w)
        if control == "MAX":
            self.is_running = True
            self._timer.start(_PROCEDURE_S, end)

    def execute(self, values: Values, end: Callable[[], None]) -> None:
        if values["control"] != "PATT":
            raise conflict("the power control does not use a pattern")
        self._timer.cancel()
        self.is_running = values["pattern"] in ("U1", "U3")
        if values["pattern"] == "D1":
            self._level_w = _LOWEST_W
        if values["repetition"] == "SING":
            self._timer.start(_PROCEDURE_S, end)

    def stop(self, sent_burst_w: float | None) -> None:
        self._timer.cancel()
        self.is_running = False
        self._level_w = _OPEN_LOOP_W if sent_burst_w is None else max(sent_burst_w, _LOWEST_W)


class Cell(ABC):
    technology: ClassVar[str]
    node: ClassVar[str]
    area_node: ClassVar[str]
    settings: ClassVar[dict[str, Setting]]
    defaults: ClassVar[Values]
    some_carriers: ClassVar[tuple[tuple[str, int, int], ...]]
    """A duplex, band and channel that fit each other, as numbers drawn at random hardly ever do."""

    def __init__(self, world: World) -> None:
        self.values = dict(self.defaults)
        self.pending: Values = {}
        self.area: str | None = None
        self.is_standalone = False
        """Whether its tracking area is of its own technology, so that a phone can register on it."""
        self.is_on = self.is_starting = False
        self.power_control = PowerControl(world)
        self.timer = Timer(world)

    @abstractmethod
    def checked(self, changes: Values) -> Values:
        """All the settings as they would be after `changes`, or a refusal."""

    @abstractmethod
    def uplink(self, values: Values) -> Uplink: ...

    def carrier(self, values: Values) -> tuple[Any, ...]:
        return tuple(values[key] for key in ("duplex", "band", "channel", "width"))

    def check_limits(self, values: Values, changes: Values) -> None:
        """Refuse what is above the limits for live mode."""
        if "modulation" in changes and _ORDER.index(values["modulation"]) > _ORDER.index(values["live_modulation"]):
            raise conflict("the modulation is above the maximum configuration")

    def power_command(self, input_loss_db: float) -> PowerCommand:
        control = "KEEP" if self.values["controlled"] == "PUCC" else self.values["control"]
        cap_w = min(_cap_w(self.values["p_max"]), _cap_w(self.values["group_p_max"]))
        if control == "CLO":
            return PowerCommand(watts(self.values["target"] - input_loss_db), True, cap_w)
        return PowerCommand(self.power_control.burst_w(control), False, cap_w)

    def _uplink_share(self, values: Values) -> float:
        return 1.0 if all(values[key] == _COMMON_DEFAULTS[key] for key in _HARMLESS) else _SHARE_WITH_A_FEATURE

    def _fit_blocks(self, values: Values, changes: Values, most: int) -> None:
        if values["first_block"] + values["blocks"] > most:
            if "blocks" in changes:
                raise conflict("the resource blocks do not fit the bandwidth")
            values.update(first_block=0, blocks=1)


class NrCell(Cell):
    technology = "NR"
    node = "NRADio"
    area_node = "FGS"
    some_carriers = (("FDD", 1, 428000), ("FDD", 71, 126900), ("TDD", 41, 518598), ("TDD", 77, 650000))
    settings: ClassVar = _COMMON_SETTINGS | {
        "BARRed": Setting(("barred",), (switch,), reply_tail=",OFF,OFF,OFF,OFF"),
        "MCONfig:BWIDth": _single("live_width", _NR_WIDTH, in_edit_mode=True),
        "MCONfig:SSPacing": _single("live_spacing", _SPACING, in_edit_mode=True),
        "UESCheduling:SMODe": _single("scheduling", one_of("FIXed", "SPS")),
        "POWer:CONTrol:PNRFr1": _single("group_p_max", level_or_switch(-30, 33)),
        "RFSettings:COMBined:CFRequency:ARFCn": Setting(
            ("duplex", "band", "width", "channel", "uplink_width", "uplink_channel", "spacing"),
            (_DUPLEX, _BAND, _NR_WIDTH, _CHANNEL, _NR_WIDTH, _CHANNEL, _SPACING),
            required=4,
        ),
        "RFSettings:DL:BWIDth": _single("width", _width_in_hz),
        "RFSettings:UL:BWIDth": _single("uplink_width", _width_in_hz),
        "RFSettings:ASEMission": _single("emission", level_or_switch(0, 7, int)),
        "RFSettings:SSPacing": _single("spacing", _SPACING),
        "TDD:PATTern<n>:PERiodicity": _single("period", one_of(*_PERIODS_MS)),
        "TDD:PATTern<n>:UL:NSLots": _single("uplink_slots", whole(0, 80)),
        "TDD:PATTern<n>:DL:NSLots": _single("downlink_slots", whole(0, 80)),
        "TDD:PATTern<n>:UL:FSSYmbol": _single("uplink_symbols", whole(0, 13)),
        "TDD:PATTern<n>:DL:FSSYmbol": _single("downlink_symbols", whole(0, 13)),
        "TDD:PATTern2:ENABle": _single("second_pattern", switch),
        "UESCheduling:RMC:UL": Setting(
            ("scheduled", "modulation", "blocks", "first_block", "waveform"),
            (
                switch,
                one_of("P2BPsk", "QPSK", "Q16", "Q64", "Q256"),
                whole(1, 275),
                whole(0, 274),
                one_of("CP", "DTFS"),
            ),
        ),
        "POWer:DL:SEPRe": _single("level", real(-140, 0)),
        "POWer:CONTrol:PMAX": _single("p_max", level_or_switch(-30, 33)),
        "POWer:UL:RCMode": _single("ranging", one_of("AUTO", "USER")),
    }
    defaults: ClassVar = _COMMON_DEFAULTS | {
        "duplex": "TDD", "band": 78, "width": "B100", "channel": 636666, "uplink_width": "B100",
        "uplink_channel": 636666, "spacing": 30, "period": "P5", "uplink_slots": 2, "downlink_slots": 7,
        "uplink_symbols": 4, "downlink_symbols": 6, "blocks": 135, "waveform": "DTFS", "live_width": "B100",
        "live_spacing": 30,
    }  # fmt: skip

    def checked(self, changes: Values) -> Values:
        values = self.values | changes
        self._check_carrier(values, changes)
        if values["spacing"] not in _NR_GUARD_KHZ:
            raise out_of_range()
        usable_khz = int(values["uplink_width"][1:]) * 1000 - _NR_GUARD_KHZ[values["spacing"]]
        self._fit_blocks(values, changes, usable_khz // (12 * values["spacing"]))
        if values["waveform"] == "CP" and values["modulation"] == "P2BP":
            raise conflict("BPSK needs transform precoding")
        if values["duplex"] == "TDD":
            symbols = 14 * (values["uplink_slots"] + values["downlink_slots"])
            if symbols + values["uplink_symbols"] + values["downlink_symbols"] > 14 * self._slots(values):
                if "channel" not in changes or "period" in changes:
                    raise conflict("the TDD pattern is longer than its period")
                values.update(period="P5", uplink_slots=1, downlink_slots=1, uplink_symbols=0, downlink_symbols=0)
        return values

    def check_limits(self, values: Values, changes: Values) -> None:
        super().check_limits(values, changes)
        if any(key in changes and values[key] > values[f"live_{key}"] for key in ("width", "spacing")):
            raise conflict("the carrier is above the maximum configuration")

    def uplink(self, values: Values) -> Uplink:
        duty_cycle = values["uplink_slots"] / self._slots(values) if values["duplex"] == "TDD" else 1.0
        frequency_hz = nrarfcn.get_frequency(values["uplink_channel"]) * 1e6
        modulation, share = MODULATIONS[values["modulation"]], self._uplink_share(values)
        return Uplink("NR", f"n{values['band']}", values["duplex"], modulation, frequency_hz, duty_cycle * share)

    def _slots(self, values: Values) -> float:
        return float(_PERIODS_MS[values["period"]] * values["spacing"] / 15)

    def _check_carrier(self, values: Values, changes: Values) -> None:
        if "channel" not in changes:
            return
        band = f"n{values['band']}"
        try:
            duplex = nrarfcn.get_duplex_mode(band, RELEASE)
            uplinks, downlinks = ([*map(int, nrarfcn.get_nrarfcn_range(band, way, RELEASE))] for way in ("ul", "dl"))
        except (ValueError, TypeError):
            raise out_of_range() from None
        if duplex != values["duplex"]:
            raise conflict(f"band {band} is not {values['duplex']}")
        values["uplink_width"] = changes.get("uplink_width", values["width"])
        values["uplink_channel"] = changes.get("uplink_channel", values["channel"] - downlinks[0] + uplinks[0])
        if not (
            downlinks[0] <= values["channel"] <= downlinks[1] and uplinks[0] <= values["uplink_channel"] <= uplinks[1]
        ):
            raise out_of_range()


class LteCell(Cell):
    technology = "LTE"
    node = "LTE"
    area_node = "EPS"
    some_carriers = (("FDD", 2, 900), ("FDD", 13, 5230), ("TDD", 38, 38000), ("TDD", 41, 40620))
    settings: ClassVar = _COMMON_SETTINGS | {
        "MCONfig:DLONly": _single("downlink_only", switch, in_edit_mode=True),
        "UESCheduling:UL:SMODe": _single("scheduling", one_of("FIXed", "SPS", "SRBSr")),
        "UESCheduling:UL:TTIBundling": _single("bundling", switch),
        "RFSettings:ASEMission": _single("emission", level_or_switch(2, 32, int)),
        "RFSettings:COMBined": Setting(
            ("duplex", "band", "channel", "width", "uplink_channel", "uplink_width"),
            (_DUPLEX, _BAND, _CHANNEL, _LTE_WIDTH, _CHANNEL, _LTE_WIDTH),
            required=4,
        ),
        "TDD:SUBFrame:ASSignment": _single("frame", one_of(*(f"SA{index}" for index in range(7)))),
        "TDD:SUBFrame:SPECial": _single("special", one_of(*(f"P{index}" for index in range(10)))),
        "UESCheduling:UL:MCSTable": _single("highest_modulation", one_of("Q16", "Q64", "Q256")),
        "UESCheduling:RMC:UL": Setting(
            ("scheduled", "modulation", "blocks", "first_block"),
            (switch, one_of("QPSK", "Q16", "Q64", "Q256"), whole(1, 100), whole(0, 99)),
        ),
        "POWer:DL:RSEPre": _single("level", real(-140, 0)),
        "POWer:UL:PMAX": _single("p_max", level_or_switch(-30, 33)),
        "POWer:UL:CMODe": _single("ranging", one_of("AUTO", "UDEFined")),
    }
    defaults: ClassVar = _COMMON_DEFAULTS | {
        "duplex": "FDD", "band": 1, "channel": 300, "width": "B100", "uplink_channel": 18300, "uplink_width": "B100",
        "frame": "SA1", "special": "P7", "highest_modulation": "Q16", "blocks": 50,
    }  # fmt: skip

    def checked(self, changes: Values) -> Values:
        values = self.values | changes
        if "channel" in changes:
            values["uplink_channel"] = lte_uplink_channel(values["band"], values["duplex"], values["channel"])
            values["uplink_width"] = values["width"]
        self._fit_blocks(values, changes, LTE_BLOCKS[values["width"]])
        if _ORDER.index(values["modulation"]) > _ORDER.index(values["highest_modulation"]):
            if "modulation" in changes:
                raise conflict(f"the MCS table has no {values['modulation']}")
            values["modulation"] = values["highest_modulation"]
        return values

    def uplink(self, values: Values) -> Uplink:
        band, duplex = values["band"], values["duplex"]
        frequency_hz = lte_uplink_hz(band, duplex, values["channel"])
        duty_cycle = lte_duty_cycle(duplex, int(values["frame"][2:])) * self._uplink_share(values)
        return Uplink("LTE", str(band), duplex, MODULATIONS[values["modulation"]], frequency_hz, duty_cycle)
