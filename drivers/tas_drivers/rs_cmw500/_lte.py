"""The CMW500's LTE application."""

import math
from dataclasses import replace

from tas_bench.driver import Call, CallSettings
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import UPLINK
from tas_drivers._cellular.channels import LTE_RESOURCE_BLOCKS
from tas_drivers._cellular.tester import (
    CELL_TIMEOUT_S,
    RadioTester,
)
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._settings import CmwSettings

_BANDS = {
    "FDD": {*range(1, 15), *range(17, 29), 30, 31, 65, 66, 68, *range(70, 75), 85, 87, 88},
    "TDD": {*range(33, 46), 48, *range(50, 54)},
}
_MODULATIONS = {"QPSK": "QPSK", "16QAM": "Q16", "64QAM": "Q64", "256QAM": "Q256"}
_RESET_TDD_CONFIGURATION = 1


class LteCell(Cell):
    node = "LTE:SIGN"
    destination = "LTE Sig1"
    domain = "PSWitched"
    idle_state = "ATT"
    read_back = UPLINK | {"duty_cycle"}
    carrier_node = ""
    """The carrier in a header. The primary carrier needs none."""

    def __init__(self, box: RadioTester, settings: CmwSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        row = self.row
        if int(row.band) not in _BANDS[row.duplex]:
            raise Unsupported(f"the CMW500 has no LTE {row.duplex} band {row.band}")
        if row.modulation not in _MODULATIONS:
            raise Unsupported(f"the CMW500 has no LTE uplink with {row.modulation}")
        self._allocate_lte(settings.lte_tdd_configuration)
        self.bandwidth = f"B{round(self.bandwidth_mhz * 10):03d}"
        self._subcarriers = 12 * LTE_RESOURCE_BLOCKS[self.bandwidth_mhz]
        self.level_header, self.downlink_dbm = f"DL{self.carrier_node}:RSEPre:LEVel", settings.lte_downlink_dbm
        self.p_max_query = f"CONFigure:LTE:SIGN:UL{self.carrier_node}:PMAX?"
        self._require_headroom(settings.signalled_p_max_dbm)

    def licences(self) -> dict[str, str]:
        is_tdd = self.lte_pattern is not None
        needed = {"KS550" if is_tdd else "KS500": f"LTE {self.row.duplex}"}
        if is_tdd and self.lte_pattern != _RESET_TDD_CONFIGURATION:
            needed["KS510"] = f"UL/DL configuration {self.lte_pattern}"
        if self.row.modulation == "64QAM":
            needed["KS554" if is_tdd else "KS504"] = "uplink 64QAM"
        return needed

    def highest_level_dbm(self) -> float:
        """The level by R&S's formula. An RF OUT connector, which can give 13 dB more, is held to it too."""
        return -5 - 10 * math.log10(self._subcarriers) - 15

    def route(self) -> None:
        self.box.complete(f"ROUTe:LTE:SIGN:SCENario:SCELl:FLEXible {self.settings.lte_unit},{','.join(self.path)}")

    def set_up(self) -> None:
        self.complete(f"DMODe {self.row.duplex}")
        self.switch_off_features(
            "CELL:CPRefix NORMal",
            "CONNection:ASEMission NS01",
            "CONNection:CDRX:ENABle OFF",
            "CONNection:TTIBundling OFF",
        )
        self.configure(
            "CONNection:CTYPe TESTmode",
            f"CONNection:KRRC {'OFF' if self.settings.lte_drop == 'release' else 'ON'}",
            "CONNection:OBCHange BHANdover",
            "CONNection:FCHange BHANdover",
        )
        self._set_carrier()

    def use_milenage(self, opc: str) -> None:
        self.configure("CELL:SECurity:MILenage ON", f"CELL:SECurity:OPC #H{opc}")

    def confirm_set_up(self) -> None:
        it = self.carrier_node
        self.confirm(f"{it}:BAND".lstrip(":"), f"OB{self.row.band}")
        self.confirm(f"RFSettings{it}:CHANnel:UL", self.channel.uplink)
        self.confirm(f"CELL:BANDwidth{it}:DL", self.bandwidth)
        self.confirm(f"CONNection{it}:RMC:UL", f"N{self.blocks}", _MODULATIONS[self.row.modulation])
        self.box.confirm_p_max(self.p_max_query, self.settings.signalled_p_max_dbm)
        if self.lte_pattern is not None:
            self.confirm(f"CELL{it}:ULDL", self.lte_pattern)

    def as_made(self) -> CallSettings:
        """The call, in which the instrument places blocks that are not at the low end."""
        first_block = 0 if self.settings.lte_block_position == "LOW" else None
        return replace(super().as_made(), first_resource_block=first_block)

    def send_request(self) -> None:
        control = f"UL{self.carrier_node}:PUSCh:TPC"
        self._request_closed_loop(f"{control}:CLTPower", f"{control}:SET", "MAXPower")

    def check_retune(self, source: Cell) -> None:
        assert isinstance(source, LteCell)
        changes_frame = None not in (source.lte_pattern, self.lte_pattern) and source.lte_pattern != self.lte_pattern
        if changes_frame and not self.settings.lte_live_frame_change:
            raise Unsupported(
                "the CMW500 is not documented to change the UL/DL configuration of a live TDD call: "
                f"pin another pair of rows, or set lte_live_frame_change for {self.box.context.name} if yours can"
            )

    def retune(self, source: Cell) -> None:
        assert isinstance(source, LteCell)
        if source.lte_pattern != self.lte_pattern:
            self._set_frame()
        if source.tuning != self.tuning:
            if self._subcarriers > source._subcarriers:
                # A wider channel leaves less room for the loss.
                self._set_output_loss(self.box.query_number("CONFigure:LTE:SIGN:RFSettings:EATTenuation:OUTPut?"))
            self._hand_over()
        self._set_uplink()

    def drop(self) -> None:
        # Not DETach, after which a phone may stay away for minutes.
        if self.settings.lte_drop == "cell-off":
            self.switch("OFF")
            return
        # DISConnect is known only to release the bearer.
        super().drop()
        self.box.wait(
            lambda: self.box.query("SENSe:LTE:SIGN:RRCState?") == "IDLE",
            CELL_TIMEOUT_S,
            'the RRC connection to end, as lte_drop = "release" needs',
        )

    def _hand_over(self) -> None:
        band, channel = f"OB{self.row.band}", str(self.channel.downlink)
        self.box.write(
            f"PREPare:LTE:SIGN:HANDover:DESTination '{self.destination}'",
            f"PREPare:LTE:SIGN:HANDover:ENHanced {self.row.duplex},{band},{channel},{self.bandwidth},NS01",
        )
        self.act("HANDover")
        # After a failed hand-over the call is still up, on the old carrier, so the state alone proves nothing.
        carrier = {"BAND": band, "RFSettings:CHANnel:DL": channel, "CELL:BANDwidth:DL": self.bandwidth}
        self.box.wait(
            lambda: self.has_arrived() and all(self.read(header) == value for header, value in carrier.items()),
            self.settings.handover_timeout_s,
            f"the hand-over to LTE band {self.row.band}",
        )

    def _set_carrier(self) -> None:
        it = self.carrier_node
        self.complete(
            f"{it}:BAND OB{self.row.band}".lstrip(":"),
            f"CELL:BANDwidth{it}:DL {self.bandwidth}",
            f"RFSettings{it}:CHANnel:UL {self.channel.uplink}",
        )
        self.switch_off_features(f"DL{it}:AWGN OFF", f"CONNection{it}:MCLuster:UL OFF")
        self.configure(
            f"CONNection{it}:STYPe RMC",
            f"UL{it}:PMAX {self.settings.signalled_p_max_dbm}",
            f"RFSettings{it}:ENPMode ULPC",
        )
        self._set_frame()
        self._set_uplink()

    def _set_frame(self) -> None:
        if self.lte_pattern is None:
            return
        # Writing needs a licence, even for the value that is already there.
        for node, value in (("ULDL", self.lte_pattern), ("SSUBframe", self.settings.lte_special_subframe)):
            if self.read(header := f"CELL{self.carrier_node}:{node}") != str(value):
                self.configure(f"{header} {value}")

    def _set_uplink(self) -> None:
        it, modulation = self.carrier_node, _MODULATIONS[self.row.modulation]
        if modulation in ("Q64", "Q256"):
            self.configure(f"CELL{it}:ULSupport:QAM{modulation[1:]}:ENABle ON")
        self.configure(
            f"CONNection{it}:RMC:UL N{self.blocks},{modulation},KEEP",
            f"CONNection{it}:RMC:RBPosition:UL {self.settings.lte_block_position}",
        )


class SecondaryCell(LteCell):
    """The secondary component carrier (SCC) of the LTE application's call."""

    carrier_node = ":SCC1"
    radio_node = "RFSettings:SCC1"
    connected_state = "MAC"
    page_again_s = 10.0

    def __init__(self, box: RadioTester, settings: CmwSettings, call: Call, primary: LteCell) -> None:
        super().__init__(box, settings, call)
        if settings.secondary_route is None:
            raise Unsupported(f"a second uplink needs a second RF path: set secondary_route for {box.context.name}")
        if self.row.band == primary.row.band:
            raise Unsupported("this driver aggregates uplinks in two different bands only")
        self.path, self.extra_loss_db = settings.secondary_route.split(","), settings.secondary_extra_loss_db
        self._primary = primary

    def licences(self) -> dict[str, str]:
        return super().licences() | {"KS512": "uplink carrier aggregation"}

    def route(self) -> None:
        """Route both carriers. The secondary one names its output first."""
        primary = ",".join([self.settings.lte_unit, *self._primary.path])
        own = ",".join([self.settings.secondary_unit, *self.path[2:], *self.path[:2]])
        self.box.complete(f"ROUTe:LTE:SIGN:SCENario:CATRfout:FLEXible {primary},{own}")

    def set_up(self) -> None:
        self.configure("SCC:AMODe MANual", "SCC1:UUL ON", "UL:JUPower OFF")
        for header, differs in (
            ("DMODe:UCSPecific", self.row.duplex != self._primary.row.duplex),
            ("CELL:TDD:SPECific", self.lte_pattern not in (None, self._primary.lte_pattern)),
        ):
            if differs:
                self.configure(f"{header} ON")
            else:
                self.switch_off_features(f"{header} OFF")
        if self.read("SCC1:DMODe") != self.row.duplex:
            self.configure(f"SCC1:DMODe {self.row.duplex}")
        self.switch_off_features("CONNection:SCC1:ASEMission:CAGGregation NS01")
        self._set_carrier()

    def confirm_set_up(self) -> None:
        super().confirm_set_up()
        self.confirm("SCC1:UUL", "ON")
        # Under joint control this carrier would follow the primary's requests, and not its own.
        self.confirm("UL:JUPower", "OFF")
        self.confirm("UL:SCC1:PMCC", "SCC1")

    def state(self) -> str:
        return self.box.query("FETCh:LTE:SIGN:SCC1:STATe?")

    def act(self, action: str) -> None:
        self.box.write(f"CALL:LTE:SIGN:SCC1:ACTion {action}")

    def calling_actions(self) -> dict[str, str]:
        return {"OFF": "ON", "ON": "RRCadd", "RRC": "MACactivate"}

    def ending_actions(self) -> dict[str, str]:
        return {"MAC": "MACDeactivat", "RRC": "RRCDelete"}

    def act_in(self, state: str, action: str) -> None:
        if self._primary.is_connected():
            super().act_in(state, action)

    def drop(self) -> None:
        Cell.drop(self)

    def reconnect(self) -> None:
        self.send_request()
        self.establish(self.settings.handover_timeout_s)
        self.confirm_set_up()
