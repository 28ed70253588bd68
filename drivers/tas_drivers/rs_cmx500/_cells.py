"""The settings of the CMX500's NR and LTE cells."""

from typing import ClassVar

from tas_bench.driver import Call, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import Stage
from tas_drivers._cellular.channels import LATE_NR_WIDTHS_MHZ
from tas_drivers._cellular.power import (
    tdd_patterns,
)
from tas_drivers._cellular.tester import CELL_TIMEOUT_S, RadioTester
from tas_drivers.rs_cmx500._cell import CONNECTED, NR_LEG_FAILED, Cell
from tas_drivers.rs_cmx500._settings import CmxSettings

_PERIODS = {5: "P5", 2.5: "P2P5", 10: "P10", 2: "P2", 4: "P4"}


class NrCell(Cell):
    node = "NRADio"
    name = "TasNr"
    area_node = "FGS"
    p_max_header = "POWer:CONTrol:PMAX"
    group_p_max_header = "POWer:CONTrol:PNRFr1"
    features_off: ClassVar = {
        "BARRed": "OFF", "CDRX:ENABle": "OFF", "UESCheduling:SMODe": "FIXed", "TDD:PATTern2:ENABle": "OFF",
        "RFSettings:ASEMission": "OFF", group_p_max_header: "OFF",
    }  # fmt: skip
    _CARRIER = "RFSettings:COMBined:CFRequency:ARFCn"

    def __init__(self, box: RadioTester, settings: CmxSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        patterns = [
            each
            for each in tdd_patterns(*_PERIODS)
            if settings.nr_tdd_period_ms in (None, each.period_ms)
            and settings.nr_tdd_uplink_slots in (None, each.uplink_slots)
        ]
        if self.row.duplex == "TDD" and not patterns:
            raise Unsupported("no TDD pattern has the bench file's nr_tdd_period_ms and nr_tdd_uplink_slots")
        self._allocate_nr(settings.nr_waveform, patterns)
        if self.bandwidth_mhz > settings.nr_widest_mhz:
            raise Unsupported(f"{self.bandwidth_mhz:g} MHz is above the nr_widest_mhz of {box.context.name}")

    @classmethod
    def live_limits(cls, settings: CmxSettings) -> dict[str, str]:
        return super().live_limits(settings) | {"BWIDth": f"B{settings.nr_widest_mhz:03d}", "SSPacing": "30"}

    def set_radio(self) -> None:
        # R&S has no name for some widths, so they are set in hertz after the next narrower one.
        is_named = self.bandwidth_mhz not in LATE_NR_WIDTHS_MHZ
        width = f"B{round(self.bandwidth_mhz if is_named else self.bandwidth_mhz - 5):03d}"
        band, downlink, uplink = self.row.band[1:], self.channel.downlink, self.channel.uplink
        self.configure((self._CARRIER, self.row.duplex, band, width, downlink, width, uplink, self.spacing_khz))
        if not is_named:
            self.configure(*((f"RFSettings:{way}:BWIDth", f"{self.bandwidth_mhz * 1e6:.0f}") for way in ("DL", "UL")))
        if pattern := self.nr_pattern:
            # In this order no step asks for more slots than the period has, whatever the pattern was.
            has_downlink = self.box.query_number(self.question("TDD:PATTern1:DL:NSLots")) > 0
            steps = (
                ("PERiodicity", "P10"),
                *((f"{way}:NSLots", 1) for way in (("DL", "UL") if has_downlink else ("UL", "DL"))),
                ("UL:FSSYmbol", 0),
                ("DL:FSSYmbol", 6),
                ("PERiodicity", _PERIODS[pattern.period_ms]),
                ("UL:NSLots", pattern.uplink_slots),
                ("DL:NSLots", pattern.slots - pattern.uplink_slots - 1),
            )
            self.configure(*((f"TDD:PATTern1:{header}", value) for header, value in steps))
        waveform = "CP" if self.settings.nr_waveform == "CP-OFDM" else "DTFS"
        self.configure(("UESCheduling:RMC:UL", "ON", self.modulation, self.blocks, self.first_block, waveform))

    def set_levels(self) -> None:
        self.configure(("POWer:DL:SEPRe", f"{self.settings.nr_downlink_dbm:g}"), ("POWer:UL:RCMode", "AUTO"))

    def is_tuned(self) -> bool:
        found = self.box.fields(self.question(self._CARRIER))
        # R&S ignores the uplink's channel in TDD.
        has_uplink = self.row.duplex == "TDD" or found[5:6] == [str(self.channel.uplink)]
        return has_uplink and found[:2] + found[3:4] == [self.row.duplex, self.row.band[1:], str(self.channel.downlink)]

    def confirm_radio(self) -> None:
        if (kept_mhz := self.box.query_number(self.question("RFSettings:UL:BWIDth")) / 1e6) != self.bandwidth_mhz:
            name = self.box.context.name
            raise InstrumentError(f"{name} was set to an uplink of {self.bandwidth_mhz:g} MHz, but kept {kept_mhz:g}")
        self.box.confirm(self.question("RFSettings:SSPacing"), self.spacing_khz)
        self.box.confirm_p_max(self.question(self.group_p_max_header), self.settings.signalled_p_max_dbm)
        self.box.confirm(self.question("UESCheduling:RMC:UL"), "ON", self.modulation, self.blocks)
        if pattern := self.nr_pattern:
            self.box.confirm(self.question("TDD:PATTern1:PERiodicity"), _PERIODS[pattern.period_ms])
            self.box.confirm(self.question("TDD:PATTern1:UL:NSLots"), pattern.uplink_slots)


class SecondNrCell(NrCell):
    """The NR uplink of EN-DC. The instrument has one state for the connection, and a mode that shows this uplink."""

    page_again_s = 20.0

    def stage(self, state: str) -> Stage:
        if state == CONNECTED and self.mode() == "ENDC":
            return Stage.CONNECTED
        if state in (CONNECTED, NR_LEG_FAILED):
            is_registered = self.box.fields("FETCh:SIGNaling:TOPology:EPS:UE:STATe?")[0] == "REG"
            return Stage.IDLE if is_registered else Stage.BUSY
        return Stage.PASSING if super().stage(state) is Stage.PASSING else Stage.BUSY

    def page(self, state: str) -> None:
        self.box.write(f"CONFigure:SIGNaling:LTE:UE:NSA:{'ACTivate' if state == CONNECTED else 'RESume'}")

    def drop(self) -> None:
        if self.is_connected():
            self.box.write("CONFigure:SIGNaling:LTE:UE:NSA:DEACtivate")
            self.box.wait(lambda: self.mode() != "ENDC", CELL_TIMEOUT_S, "the NR leg to end")

    def reconnect(self) -> None:
        self.establish(self.settings.handover_timeout_s)
        self.confirm_set_up()


class LteCell(Cell):
    node = "LTE"
    name = "TasLte"
    area_node = "EPS"
    p_max_header = "POWer:UL:PMAX"
    features_off: ClassVar = {
        "BARRed": "OFF", "CDRX:ENABle": "OFF", "UESCheduling:UL:SMODe": "FIXed", "UESCheduling:UL:TTIBundling": "OFF",
        "RFSettings:ASEMission": "OFF",
    }  # fmt: skip

    def __init__(self, box: RadioTester, settings: CmxSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        row = self.row
        if row.modulation == "BPSK":
            raise Unsupported("LTE has no uplink with BPSK")
        self._allocate_lte(settings.lte_tdd_configuration)
        self.carrier = [row.duplex, row.band, str(self.channel.downlink), f"B{round(self.bandwidth_mhz * 10):03d}"]

    @classmethod
    def live_limits(cls, settings: CmxSettings) -> dict[str, str]:
        return super().live_limits(settings) | {"DLONly": "OFF"}

    def set_radio(self) -> None:
        self.configure(("RFSettings:COMBined", *self.carrier))
        if self.lte_pattern is not None:
            self.configure(
                ("TDD:SUBFrame:ASSignment", f"SA{self.lte_pattern}"),
                ("TDD:SUBFrame:SPECial", f"P{self.settings.lte_special_subframe}"),
            )
        self.configure(
            ("UESCheduling:UL:MCSTable", "Q16" if self.modulation == "QPSK" else self.modulation),
            ("UESCheduling:RMC:UL", "ON", self.modulation, self.blocks, 0),
        )

    def set_levels(self) -> None:
        self.configure(("POWer:DL:RSEPre", f"{self.settings.lte_downlink_dbm:g}"), ("POWer:UL:CMODe", "AUTO"))

    def is_tuned(self) -> bool:
        return self.box.fields(self.question("RFSettings:COMBined"))[:4] == self.carrier

    def confirm_radio(self) -> None:
        self.box.confirm(self.question("UESCheduling:RMC:UL"), "ON", self.modulation, self.blocks)
        if self.lte_pattern is not None:
            self.box.confirm(self.question("TDD:SUBFrame:ASSignment"), f"SA{self.lte_pattern}")
