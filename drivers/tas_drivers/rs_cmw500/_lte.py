"""The CMW500's LTE application."""

import math

from tas_bench.driver import Configuration
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, CallBox
from tas_drivers._cellular.channels import LTE_RESOURCE_BLOCKS, lte_allocation
from tas_drivers._cellular.duty import LTE_TDD_DUTY, choose_lte_pattern
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._settings import CmwSettings

_BANDS = {
    "FDD": {*range(1, 15), *range(17, 29), 30, 31, 65, 66, 68, *range(70, 75), 85, 87, 88},
    "TDD": {*range(33, 46), 48, *range(50, 54)},
}
_MODULATIONS = {"QPSK": "QPSK", "16QAM": "Q16", "64QAM": "Q64", "256QAM": "Q256"}
_RMC_BLOCKS = (
    *range(1, 11), 12, 15, 16, 17, 18, 20, 21, 24, 25, 27, 30, 32, 36, 40, 42, 45, 48, 50, 54, 60, 64, 72, 75, 80, 81,
    83, 90, 92, 96, 100,
)  # fmt: skip
_RESET_TDD_CONFIGURATION = 1


class LteCell(Cell):
    node = "LTE:SIGN"
    destination = "LTE Sig1"
    domain = "PSWitched"
    idle_state = "ATT"
    carrier_node = ""
    """In a header. The primary carrier needs none."""

    def __init__(self, box: CallBox, settings: CmwSettings, row: Configuration) -> None:
        super().__init__(box, settings, row)
        if int(row.band) not in _BANDS[row.duplex]:
            raise Unsupported(f"the CMW500 has no LTE {row.duplex} band {row.band}")
        if row.modulation not in _MODULATIONS:
            raise Unsupported(f"the CMW500 has no LTE uplink with {row.modulation}")
        bandwidth_mhz, self.blocks = lte_allocation(row)
        if self.blocks not in _RMC_BLOCKS:
            raise Unsupported(f"the CMW500 has no LTE reference channel with {self.blocks} resource blocks")
        self.bandwidth = f"B{round(bandwidth_mhz * 10):03d}"
        self._subcarriers = 12 * LTE_RESOURCE_BLOCKS[bandwidth_mhz]
        self.level_header, self.downlink_dbm = f"DL{self.carrier_node}:RSEPre:LEVel", settings.lte_downlink_dbm
        self.p_max_query = f"CONFigure:LTE:SIGN:UL{self.carrier_node}:PMAX?"
        self.pattern = choose_lte_pattern(row, settings.lte_tdd_configuration)
        self.duty_cycle = 1.0 if self.pattern is None else LTE_TDD_DUTY[self.pattern]
        box.require_headroom(row)

    def licences(self) -> dict[str, str]:
        is_tdd = self.pattern is not None
        needed = {"KS550" if is_tdd else "KS500": f"LTE {self.row.duplex}"}
        if is_tdd and self.pattern != _RESET_TDD_CONFIGURATION:
            needed["KS510"] = f"UL/DL configuration {self.pattern}"
        if self.row.modulation == "64QAM":
            needed["KS554" if is_tdd else "KS504"] = "uplink 64QAM"
        return needed

    def highest_level_dbm(self) -> float:
        """R&S's formula. An RF OUT connector, which can give 13 dB more, is held to it too."""
        return -5 - 10 * math.log10(self._subcarriers) - 15

    def route(self, route: str) -> None:
        self.box.complete(f"ROUTe:LTE:SIGN:SCENario:SCELl:FLEXible {self.settings.lte_unit},{route}")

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
        self.box.confirm_p_max(self.p_max_query)
        if self.pattern is not None:
            self.confirm(f"CELL{it}:ULDL", self.pattern)

    def request(self, power_w: float | None) -> float:
        control = f"UL{self.carrier_node}:PUSCh:TPC"
        if power_w is not None:
            return self._request_closed_loop(power_w, f"{control}:CLTPower", f"{control}:SET")
        self.configure(f"{control}:SET MAXPower")
        return self.row.p_max_nom_w

    def check_move_from(self, source: Cell) -> None:
        assert isinstance(source, LteCell)
        changes_frame = None not in (source.pattern, self.pattern) and source.pattern != self.pattern
        if changes_frame and not self.settings.lte_live_frame_change:
            raise Unsupported(
                "the CMW500 is not documented to change the UL/DL configuration of a live TDD call: "
                f"pin another pair of rows, or set lte_live_frame_change for {self.box.context.name} if yours can"
            )

    def move_from(self, source: Cell, power_w: float | None) -> None:
        assert isinstance(source, LteCell)
        if source.pattern != self.pattern:
            self._set_frame()
        if (source.row.band, source.channel, source.bandwidth) != (self.row.band, self.channel, self.bandwidth):
            if self._subcarriers > source._subcarriers:
                # A wider channel leaves less room for the loss.
                self.set_output_loss(self.box.query_number("CONFigure:LTE:SIGN:RFSettings:EATTenuation:OUTPut?"))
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
        if self.pattern is None:
            return
        # Writing needs a licence, even for the value that is already there.
        for node, value in (("ULDL", self.pattern), ("SSUBframe", self.settings.lte_special_subframe)):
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
