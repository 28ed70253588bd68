"""One cell of the UXM. Its carrier is set while it is off, and its levels take effect when they are applied."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tas_simulators._camping import Camping, PanelCallBox, Stage
from tas_simulators._carriers import lte_duty_cycle, lte_uplink_hz, nr_hz, nr_uplink_channel
from tas_simulators._settings import Parser, conflict, drawn, one_of, parsed, real, watts, whole
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.scpi import ScpiError, switch

NODES = {"LTE": "LTE", "NR": "NR5G"}
PERIOD, UPLINK_SLOTS = "SCHeduling:TDDPATtern:PERiod", "SCHeduling:TDDPATtern:ULSLots"
MODE = "UL:PUSCh:CLPControl:MODE"
_TARGETS = {"LTE": "UL:CLPControl:TARGet:POWer:PUSCH", "NR": "UL:PUSCh:CLPControl:TARGet:POWer"}
_LOWEST_DBM = -50
_MAXIMUM_ON_ALL_BLOCKS_DBM = 22.0  # Power class 3, less the 1 dB that a phone may take off on a full allocation.
_NR_WIDTH = one_of(*(f"BW{width_mhz}" for width_mhz in (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)))
_CARRIERS: dict[str, dict[str, tuple[Any, Parser]]] = {
    "LTE": {
        "DUPLEX:MODe": ("FDD", one_of("FDD", "TDD")),
        "BAND": (1, whole(1, 255)),
        "DL:BW": ("BW10", one_of("BW3", "BW5", "BW10", "BW15", "BW20")),
        "DL:CHANnel": (300, whole(0, 262143)),
        "PHY:TDD:ULDL:CONFig": (1, whole(0, 6)),
        "PHY:TDD:SSFRame:CONFig": (7, whole(0, 9)),
    },
    "NR": {
        "TYPE": ("NSA", one_of("SA", "NSA")),
        "DUPLEX:MODe": ("TDD", one_of("FDD", "TDD")),
        "BAND": ("N78", one_of(*(f"N{band}" for band in range(1, 110)))),
        "SUBCarrier:SPACing:COMMon": ("MU1", one_of("MU0", "MU1")),
        "DL:BW": ("BW40", _NR_WIDTH),
        "UL:BW": ("BW40", _NR_WIDTH),
        "DL:CHANnel": (636666, whole(0, 3279165)),
        PERIOD: ("MS5", one_of("MS2P5", "MS5", "MS10")),
        UPLINK_SLOTS: (1, whole(0, 20)),
    },
}


def choose_ranging(state: str) -> None:
    """Take the setting. The simulated receiver takes any level."""
    switch(state)


class Cell:
    def __init__(self, box: PanelCallBox, technology: str, name: str, is_phone_free: Callable[[], bool]) -> None:
        self.technology, self.name = technology, name
        self._levels: dict[str, tuple[Any, Parser]] = {
            MODE: ("TAR", one_of("TARget", "UP", "DOWN")),
            _TARGETS[technology]: (0.0, real(-60, 33, 1)),
            "DL:POWer:EPRE": (-85.0, real(-140, 0, 1)),
        }
        self.camping = Camping(
            box, self._uplink, self._power, lambda: not self.is_nsa and is_phone_free(), connects_by_itself=True
        )
        self.camping.is_granted = lambda: self.has_grants
        node = f"BSE:CONFig:{NODES[technology]}:{name}"
        for header, (_, parse) in (_CARRIERS[technology] | self._levels).items():
            box.add_command(f"{node}:{header}", partial(self._store, header, parse))
            box.add_command(f"{node}:{header}?", partial(self._recall, header))
        box.add_command(f"{node}:ACTive:STATe", self._switch)
        box.add_command(f"{node}:ACTive:STATe?", lambda: str(int(self.is_on)))
        box.add_command(f"BSE:STATus:{NODES[technology]}:{name}?", self._status)
        if technology == "LTE":
            box.add_command(f"{node}:CONTrol:POWer:AUTO", choose_ranging)
            box.add_command(f"BSE:FUNCtion:LTE:{name}:RELease:SEND", self.camping.release)
            box.add_command(f"BSE:FUNCtion:LTE:{name}:PAGing:PAGE", self.camping.page)
        else:
            box.add_command(f"{node}:RCONtrol:RRC:STARt", self._start_procedure)
        self.reset()

    @property
    def is_nsa(self) -> bool:
        return self.values.get("TYPE") == "NSA"

    def reset(self) -> None:
        self.values = {header: default for header, (default, _) in (_CARRIERS[self.technology] | self._levels).items()}
        self.is_on = False
        self.modulation = "QPSK"
        # No command is known for these.
        self.p_max_dbm, self.path_loss_db, self.has_grants, self.allocation = 23.0, 0.0, False, "full"
        self.apply()

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        settings = _CARRIERS[self.technology] | self._levels
        self.values = {header: parse(drawn(parse, random)) for header, (_, parse) in settings.items()}
        self.p_max_dbm, self.path_loss_db = float(random.integers(0, 24)), float(random.integers(0, 20))
        self.modulation, self.is_on = "64QAM", bool(random.integers(2))
        self.apply()

    def apply(self) -> None:
        self._applied = dict(self.values)
        self.camping.refresh()

    def _store(self, header: str, parse: Parser, *texts: str) -> None:
        value = parsed((parse,), texts)
        if self.is_on and header not in self._levels:
            raise conflict("the cell is on")
        self.values[header] = value

    def _recall(self, header: str) -> str:
        return str(self.values[header])

    def _switch(self, state: str) -> None:
        if switch(state):
            self._carrier()
        self.is_on = switch(state)
        self.apply()

    def _status(self) -> str:
        if self.camping.is_connected or self.camping.stage is Stage.RELEASING:
            return "CONN"
        return "IDLE" if self.camping.stage is Stage.REGISTERED else "ON" if self.is_on else "OFF"

    def _start_procedure(self, name: str) -> None:
        if one_of("RRELease", "PAGing")(name) == "PAG":
            self.camping.page()
        else:
            self.camping.release()

    def _carrier(self) -> Uplink:
        values, duplex = self.values, self.values["DUPLEX:MODe"]
        band, downlink = values["BAND"], values["DL:CHANnel"]
        if self.technology == "LTE":
            duty_cycle = lte_duty_cycle(duplex, values["PHY:TDD:ULDL:CONFig"])
            return Uplink("LTE", str(band), duplex, self.modulation, lte_uplink_hz(band, duplex, downlink), duty_cycle)
        slots = float(values[PERIOD][2:].replace("P", ".")) * (2 if values["SUBCarrier:SPACing:COMMon"] == "MU1" else 1)
        uplink_hz = nr_hz(nr_uplink_channel(int(band[1:]), duplex, downlink))
        duty_cycle = values[UPLINK_SLOTS] / slots if duplex == "TDD" else 1.0
        return Uplink("NR", band.lower(), duplex, self.modulation, uplink_hz, duty_cycle)

    def _uplink(self) -> Uplink | None:
        try:
            return self._carrier() if self.is_on else None
        except ScpiError:
            return None

    def _power(self) -> PowerCommand:
        mode, target_dbm = self._applied[MODE], self._applied[_TARGETS[self.technology]] - self.path_loss_db
        burst_w = {"UP": None, "DOWN": watts(_LOWEST_DBM), "TAR": watts(target_dbm)}[mode]
        cap_dbm = min(self.p_max_dbm, _MAXIMUM_ON_ALL_BLOCKS_DBM if self.allocation == "full" else math.inf)
        return PowerCommand(burst_w, closed_loop=mode == "TAR", cap_burst_w=watts(cap_dbm))
