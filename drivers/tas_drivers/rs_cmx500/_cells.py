"""The settings of the CMX500's NR and LTE cells."""

from typing import ClassVar, NamedTuple

from tas_bench.driver import Configuration
from tas_drivers._cellular.call_box import CallBox
from tas_drivers._cellular.channels import lte_allocation
from tas_drivers._cellular.duty import LTE_TDD_DUTY, choose_lte_pattern, choose_pattern, require_duty
from tas_drivers._cellular.nr_carrier import nr_allocation
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmx500._cell import Cell
from tas_drivers.rs_cmx500._settings import CmxSettings

_PERIODS = {5: "P5", 2.5: "P2P5", 10: "P10", 2: "P2", 4: "P4"}


class TddPattern(NamedTuple):
    """At 30 kHz. One more slot turns the link round and carries no uplink data; the rest are downlink."""

    period_ms: float
    uplink_slots: int

    @property
    def slots(self) -> int:
        return round(2 * self.period_ms)

    def __str__(self) -> str:
        return f"{self.uplink_slots} of {self.slots} slots"


class NrCell(Cell):
    node = "NRADio"
    name = "TasNr"
    area_node = "FGS"
    p_max_header = "POWer:CONTrol:PMAX"
    group_p_max_header = "POWer:CONTrol:PNRFr1"
    features_off: ClassVar = {
        "BARRed": "OFF", "CDRX:ENABle": "OFF", "UESCheduling:SMODe": "FIXed", "TDD:PATTern2:ENABle": "OFF",
        group_p_max_header: "OFF",
    }  # fmt: skip
    _CARRIER = "RFSettings:COMBined:CFRequency:ARFCn"

    def __init__(self, box: CallBox, settings: CmxSettings, row: Configuration) -> None:
        self.spacing_khz, self.bandwidth_mhz, self.blocks, self.first_block = nr_allocation(row, settings.nr_waveform)
        super().__init__(box, settings, row)
        self.pattern = self._choose_pattern() if row.duplex == "TDD" else None
        self.duty_cycle = self.pattern.uplink_slots / self.pattern.slots if self.pattern else 1.0
        require_duty(row, self.duty_cycle, f"an {row.duplex} call")
        if self.bandwidth_mhz > settings.nr_widest_mhz:
            raise Unsupported(f"{self.bandwidth_mhz:g} MHz is above the nr_widest_mhz of {box.context.name}")

    @classmethod
    def live_limits(cls, settings: CmxSettings) -> dict[str, str]:
        return super().live_limits(settings) | {"BWIDth": f"B{settings.nr_widest_mhz:03d}", "SSPacing": "30"}

    def set_radio(self) -> None:
        width = f"B{round(self.bandwidth_mhz):03d}"
        self.configure(
            self._CARRIER,
            *(self.row.duplex, self.row.band[1:], width, self.channel.downlink),
            *(width, self.channel.uplink, self.spacing_khz),
        )
        if self.pattern:
            # In this order no step asks for more slots than the period has, whatever the pattern was.
            has_downlink = self.box.query_number(self.question("TDD:PATTern1:DL:NSLots")) > 0
            for header, value in (
                ("PERiodicity", "P10"),
                *((f"{way}:NSLots", 1) for way in (("DL", "UL") if has_downlink else ("UL", "DL"))),
                ("UL:FSSYmbol", 0),
                ("DL:FSSYmbol", 6),
                ("PERiodicity", _PERIODS[self.pattern.period_ms]),
                ("UL:NSLots", self.pattern.uplink_slots),
                ("DL:NSLots", self.pattern.slots - self.pattern.uplink_slots - 1),
            ):
                self.configure(f"TDD:PATTern1:{header}", value)
        waveform = "CP" if self.settings.nr_waveform == "CP-OFDM" else "DTFS"
        self.configure("UESCheduling:RMC:UL", "ON", self.modulation, self.blocks, self.first_block, waveform)

    def set_levels(self) -> None:
        self.configure("POWer:DL:SEPRe", f"{self.settings.nr_downlink_dbm:g}")
        self.configure("POWer:UL:RCMode", "AUTO")

    def is_tuned(self) -> bool:
        found = self.box.fields(self.question(self._CARRIER))
        return found[:2] + found[3:4] == [self.row.duplex, self.row.band[1:], str(self.channel.downlink)]

    def confirm_radio(self) -> None:
        self.box.confirm(self.question("RFSettings:SSPacing"), self.spacing_khz)
        self.box.confirm_p_max(self.question(self.group_p_max_header))
        self.box.confirm(self.question("UESCheduling:RMC:UL"), "ON", self.modulation, self.blocks)
        if self.pattern:
            self.box.confirm(self.question("TDD:PATTern1:PERiodicity"), _PERIODS[self.pattern.period_ms])
            self.box.confirm(self.question("TDD:PATTern1:UL:NSLots"), self.pattern.uplink_slots)

    def _choose_pattern(self) -> TddPattern:
        period_ms, uplink_slots = self.settings.nr_tdd_period_ms, self.settings.nr_tdd_uplink_slots
        patterns = [
            TddPattern(period, count)
            for period in _PERIODS
            for count in range(1, round(2 * period) - 1)
            if period_ms in (None, period) and uplink_slots in (None, count)
        ]
        if not patterns:
            raise Unsupported("no TDD pattern has the bench file's nr_tdd_period_ms and nr_tdd_uplink_slots")
        return choose_pattern(self.row, {each: each.uplink_slots / each.slots for each in patterns}, "TDD pattern")


class LteCell(Cell):
    node = "LTE"
    name = "TasLte"
    area_node = "EPS"
    p_max_header = "POWer:UL:PMAX"
    features_off: ClassVar = {
        "BARRed": "OFF", "CDRX:ENABle": "OFF", "UESCheduling:UL:SMODe": "FIXed", "UESCheduling:UL:TTIBundling": "OFF",
        "RFSettings:ASEMission": "OFF",
    }  # fmt: skip

    def __init__(self, box: CallBox, settings: CmxSettings, row: Configuration) -> None:
        super().__init__(box, settings, row)
        if row.modulation == "BPSK":
            raise Unsupported("LTE has no uplink with BPSK")
        bandwidth_mhz, self.blocks = lte_allocation(row)
        self.carrier = [row.duplex, row.band, str(self.channel.downlink), f"B{round(bandwidth_mhz * 10):03d}"]
        self.pattern = choose_lte_pattern(row, settings.lte_tdd_configuration)
        self.duty_cycle = 1.0 if self.pattern is None else LTE_TDD_DUTY[self.pattern]

    @classmethod
    def live_limits(cls, settings: CmxSettings) -> dict[str, str]:
        return super().live_limits(settings) | {"DLONly": "OFF"}

    def set_radio(self) -> None:
        self.configure("RFSettings:COMBined", *self.carrier)
        if self.pattern is not None:
            self.configure("TDD:SUBFrame:ASSignment", f"SA{self.pattern}")
            self.configure("TDD:SUBFrame:SPECial", f"P{self.settings.lte_special_subframe}")
        self.configure("UESCheduling:UL:MCSTable", "Q16" if self.modulation == "QPSK" else self.modulation)
        self.configure("UESCheduling:RMC:UL", "ON", self.modulation, self.blocks, 0)

    def set_levels(self) -> None:
        self.configure("POWer:DL:RSEPre", f"{self.settings.lte_downlink_dbm:g}")
        self.configure("POWer:UL:CMODe", "AUTO")

    def is_tuned(self) -> bool:
        return self.box.fields(self.question("RFSettings:COMBined"))[:4] == self.carrier

    def confirm_radio(self) -> None:
        self.box.confirm(self.question("UESCheduling:RMC:UL"), "ON", self.modulation, self.blocks)
        if self.pattern is not None:
            self.box.confirm(self.question("TDD:SUBFrame:ASSignment"), f"SA{self.pattern}")
