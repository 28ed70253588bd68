"""The settings of the CMX500's NR and LTE cells."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from tas_bench.driver import Configuration
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, CallBox
from tas_drivers._cellular.channels import bandwidth_mhz_of, channel_of, lte_allocation
from tas_drivers._cellular.duty import LTE_TDD_DUTY, choose_lte_pattern, choose_pattern, require_duty
from tas_drivers._cellular.power import PowerSteps, frame_w
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmx500._settings import CmxSettings

_MODULATIONS = {"BPSK": "P2BP", "QPSK": "QPSK", "16QAM": "Q16", "64QAM": "Q64", "256QAM": "Q256"}
# TS 38.101-1 table 5.3.2-1, by subcarrier spacing in kHz and then bandwidth in MHz.
_NR_BLOCKS: dict[int, dict[float, int]] = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    30: {10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
}
# DFT-s-OFDM needs a product of 2, 3 and 5.
_DFT_BLOCKS = [count for count in range(1, 274) if 30**8 % count == 0]
_PERIODS = {5: "P5", 2.5: "P2P5", 10: "P10", 2: "P2", 4: "P4"}
_HIGHEST_FR1_MHZ = 7125


class TddPattern(NamedTuple):
    """At 30 kHz. One more slot turns the link round and carries no uplink data; the rest are downlink."""

    period_ms: float
    uplink_slots: int

    @property
    def slots(self) -> int:
        return round(2 * self.period_ms)

    def __str__(self) -> str:
        return f"{self.uplink_slots} of {self.slots} slots"


class Cell(ABC):
    """One row on its cell. Made without I/O; raises `Unsupported` for a row that it cannot call."""

    node: ClassVar[str]
    name: ClassVar[str]
    area_node: ClassVar[str]
    p_max_header: ClassVar[str]
    duty_cycle = 1.0

    def __init__(self, box: CallBox, settings: CmxSettings, row: Configuration) -> None:
        self.box = box
        self.settings = settings
        self.row = row
        self.channel = channel_of(row)
        if row.modulation not in _MODULATIONS:
            raise Unsupported(f"the CMX500 has no {row.technology} uplink with {row.modulation}")
        self.modulation = _MODULATIONS[row.modulation]
        box.require_headroom(row)

    @abstractmethod
    def set_radio(self) -> None:
        """The carrier, the frame and the uplink: all that a live change may touch."""

    @abstractmethod
    def set_levels(self) -> None: ...

    @abstractmethod
    def is_tuned(self) -> bool: ...

    @abstractmethod
    def confirm_radio(self) -> None: ...

    def configure(self, header: str, *values: object) -> None:
        self.box.write(f"CONFigure:SIGNaling:{self.node}:CELL:{header} '{self.name}',{','.join(map(str, values))}")

    def question(self, header: str) -> str:
        return f"CONFigure:SIGNaling:{self.node}:CELL:{header}? '{self.name}'"

    def switch(self, state: str, wait: bool = True) -> None:
        header = f"SOURce:SIGNaling:{self.node}:CELL:STATe"
        self.box.write(f"{header} '{self.name}',{state}")
        if wait:
            what = f"the {self.row.technology} cell to be {state}"
            self.box.wait(lambda: self.box.query(f"{header}? '{self.name}'") == state, CELL_TIMEOUT_S, what)

    def request(self, power_w: float | None) -> float:
        if power_w is None:
            self.configure("POWer:CONTrol:TPControl", "MAX")
            return self.row.p_max_nom_w
        target = "POWer:CONTrol:TPControl:CLOop:TPOWer"
        burst_dbm = PowerSteps(-40, 33, self.settings.power_step_db).nearest_dbm(power_w, self.duty_cycle)
        self.configure(target, f"{burst_dbm:g}")
        self.configure("POWer:CONTrol:TPControl", "CLOop")
        # The instrument's own resolution is not documented, so what it kept is what was asked for.
        return frame_w(self.box.query_number(self.question(target)), self.duty_cycle)


class NrCell(Cell):
    node = "NRADio"
    name = "TasNr"
    area_node = "FGS"
    p_max_header = "POWer:CONTrol:PMAX"
    _CARRIER = "RFSettings:COMBined:CFRequency:ARFCn"

    def __init__(self, box: CallBox, settings: CmxSettings, row: Configuration) -> None:
        if row.frequency_mhz > _HIGHEST_FR1_MHZ:
            raise Unsupported("this driver makes NR calls in FR1 only")
        super().__init__(box, settings, row)
        self.pattern = self._choose_pattern() if row.duplex == "TDD" else None
        self.duty_cycle = self.pattern.uplink_slots / self.pattern.slots if self.pattern else 1.0
        require_duty(row, self.duty_cycle, f"an {row.duplex} call")
        self.spacing_khz = 30 if self.pattern else 15
        self._allocate()

    def set_radio(self) -> None:
        width = f"B{round(self.bandwidth_mhz):03d}"
        self.configure(
            self._CARRIER,
            *(self.row.duplex, self.row.band[1:], width, self.channel.downlink),
            *(width, self.channel.uplink, self.spacing_khz),
        )
        if self.pattern:
            # Shrunk first, so that no step asks for more slots than the period has.
            for header, value in (
                ("DL:NSLots", 1),
                ("UL:NSLots", 1),
                ("UL:FSSYmbol", 0),
                ("DL:FSSYmbol", 6),
                ("PERiodicity", _PERIODS[self.pattern.period_ms]),
                ("UL:NSLots", self.pattern.uplink_slots),
                ("DL:NSLots", self.pattern.slots - self.pattern.uplink_slots - 1),
            ):
                self.configure(f"TDD:PATTern1:{header}", value)
            self.configure("TDD:PATTern2:ENABle", "OFF")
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

    def _allocate(self) -> None:
        """An inner allocation unless the row needs more, since a phone may reduce its power at the channel's edges."""
        sizes, wanted = _NR_BLOCKS[self.spacing_khz], self.row.resource_blocks or 0
        least_mhz = 20 if self.pattern else 10
        usual_mhz = min((width for width, most in sizes.items() if width >= least_mhz and most >= wanted), default=100)
        self.bandwidth_mhz = bandwidth_mhz_of(self.row, sizes, usual_mhz)
        most = sizes[self.bandwidth_mhz]
        self.blocks = wanted or max(count for count in _DFT_BLOCKS if count <= most // 2)
        if self.blocks > most:
            raise Unsupported(f"{wanted} resource blocks do not fit in {self.bandwidth_mhz:g} MHz")
        if self.settings.nr_waveform == "CP-OFDM":
            if self.row.modulation == "BPSK":
                raise Unsupported('CP-OFDM has no BPSK: set nr_waveform = "DFT-s-OFDM"')
        elif self.blocks not in _DFT_BLOCKS:
            raise Unsupported(f'DFT-s-OFDM cannot use {wanted} resource blocks: set nr_waveform = "CP-OFDM"')
        self.first_block = max(self.blocks // 2, 1) if self.blocks <= (most + 1) // 2 else 0


class LteCell(Cell):
    node = "LTE"
    name = "TasLte"
    area_node = "EPS"
    p_max_header = "POWer:UL:PMAX"

    def __init__(self, box: CallBox, settings: CmxSettings, row: Configuration) -> None:
        super().__init__(box, settings, row)
        if row.modulation == "BPSK":
            raise Unsupported("LTE has no uplink with BPSK")
        bandwidth_mhz, self.blocks = lte_allocation(row)
        self.carrier = [row.duplex, row.band, str(self.channel.downlink), f"B{round(bandwidth_mhz * 10):03d}"]
        self.pattern = choose_lte_pattern(row, settings.lte_tdd_configuration)
        self.duty_cycle = 1.0 if self.pattern is None else LTE_TDD_DUTY[self.pattern]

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
