"""The settings of the UXM's LTE and NR cells."""

import contextlib
from abc import abstractmethod
from functools import partial
from typing import ClassVar

from tas_bench.driver import Call, InstrumentError
from tas_drivers._assisted.box import AssistedCallBox
from tas_drivers._assisted.leg import LTE_MCS, NR_MCS, Actions, Gap, Leg, Set, Stage
from tas_drivers._cellular.channels import lte_allocation
from tas_drivers._cellular.duty import LTE_TDD_DUTY, choose_lte_pattern, require_duty
from tas_drivers._cellular.nr_carrier import nr_allocation
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.keysight_uxm._settings import UxmSettings

_STAGES = {"OFF": Stage.ABSENT, "ON": Stage.ABSENT, "IDLE": Stage.IDLE}
_CONNECTED = ("CONN", "AGG", "ACT")


class UxmLeg(Leg):
    node: ClassVar[str]
    target_header: ClassVar[str]

    def __init__(self, box: AssistedCallBox, settings: UxmSettings, call: Call, cell: str) -> None:
        super().__init__(box, call)
        self._settings, self.cell = settings, cell

    @abstractmethod
    def _carrier(self) -> Actions: ...

    @abstractmethod
    def _scheduling(self) -> Actions:
        """For all cells of the technology, which must be off."""

    def set_up(self) -> Actions:
        return [*self._cell_settings(), *self._scheduling(), *self._uplink_by_lab(False), Gap("setup")]

    def power(self, level_dbm: str, maximum: bool) -> Actions:
        target = [] if maximum else [self._set(self.target_header, level_dbm)]
        mode = self._set("UL:PUSCh:CLPControl:MODE", "UP" if maximum else "TAR")
        return [mode, *target, self._apply()]

    def switch(self, on: bool) -> Actions:
        return [self._set("ACTive:STATe", int(on)), self.box.finish]

    def stage(self) -> Stage:
        reply = self.box.query(f"BSE:STATus:{self.node}:{self.cell}?")
        return Stage.CONNECTED if reply.startswith(_CONNECTED) else _STAGES.get(reply, Stage.PASSING)

    def move_from(self, source: Leg) -> Actions:
        """A cell's carrier is set while it is off, so the call goes to a second cell, whose state confirms it."""
        if source.carrier == self.carrier:
            if source.duty_cycle != self.duty_cycle:
                raise Unsupported("a live call cannot change its TDD pattern")
            return self._uplink_by_lab(True)
        same_technology = source.row.technology == self.row.technology
        differs = (source.row.modulation, source.row.resource_blocks) != (self.row.modulation, self.row.resource_blocks)
        return [
            *([*self._cell_settings(), Gap("setup")] if same_technology else self.set_up()),
            *self.levels(),
            *self.request(),
            self.box.finish,
            *self.switch(True),
            self.hand_over_by_lab(source, f"the {self.row.technology} cell {self.cell}, on band {self.row.band}"),
            partial(self.box.establish, self, self._settings.handover_timeout_s),
            partial(self.box.run, source, source.switch(False)),
            *(self._uplink_by_lab(differs) if same_technology else []),
        ]

    def _cell_settings(self) -> Actions:
        technology, p_max_dbm = self.row.technology, self._settings.signalled_p_max_dbm
        text = (
            f"set the P-max of the {technology} cell {self.cell} to {p_max_dbm} dBm, give the phone uplink grants "
            "wherever the frame allows, and switch the path loss off"
        )
        has_commands = getattr(self._settings.commands.get(technology), "prepare", None) is not None
        preparation: Actions = [Gap("prepare", text)] if has_commands or not self._settings.setup_file else []
        return [*preparation, self._set("DUPLEX:MODe", self.row.duplex), *self._carrier()]

    def _uplink_by_lab(self, always: bool) -> Actions:
        """No command is known for the allocation, or for the modulation of a cell that is on."""
        blocks = f" on {self.row.resource_blocks} resource blocks" if self.row.resource_blocks else ""
        text = f"set the uplink of the {self.row.technology} cell {self.cell} to {self.row.modulation}{blocks}"
        return [Gap("modulations", text)] if always or blocks else []

    def _set(self, header: str, value: object) -> Set:
        header = f"BSE:CONFig:{self.node}:{self.cell}:{header}"
        return Set(f"{header} {value}", f"{header}?", str(value))

    def _schedule(self, scope: str, parameter: str, value: object) -> Set:
        return Set(f'BSE:CONFig:{self.node}:SCHeduling:SETParameter "{scope}", "{parameter}", "{value}"')

    def _apply(self) -> Set:
        return Set(f"BSE:CONFig:{self.node}:APPLY")


class LteLeg(UxmLeg):
    node = "LTE"
    target_header = "UL:CLPControl:TARGet:POWer:PUSCH"
    modulations = tuple(LTE_MCS)

    def __init__(self, box: AssistedCallBox, settings: UxmSettings, call: Call, cell: str) -> None:
        super().__init__(box, settings, call, cell)
        self.bandwidth_mhz, self.blocks = lte_allocation(self.row)
        if self.bandwidth_mhz % 1:
            raise Unsupported("the UXM's name for a bandwidth of 1.4 MHz is not known")
        self._pattern = choose_lte_pattern(self.row, settings.lte_tdd_configuration)
        self.duty_cycle = 1.0 if self._pattern is None else LTE_TDD_DUTY[self._pattern]

    def levels(self) -> Actions:
        return [
            self._set("DL:POWer:EPRE", f"{self._settings.lte_downlink_dbm + self.loss_db:.1f}"),
            Set(f"BSE:CONFig:LTE:{self.cell}:CONTrol:POWer:AUTO ON"),
        ]

    def page(self) -> Actions:
        return [Set(f"BSE:FUNCtion:LTE:{self.cell}:PAGing:PAGE")]

    def release(self) -> Actions:
        return [Set(f"BSE:FUNCtion:LTE:{self.cell}:RELease:SEND")]

    def _carrier(self) -> Actions:
        frame = [
            self._set("PHY:TDD:ULDL:CONFig", self._pattern),
            self._set("PHY:TDD:SSFRame:CONFig", self._settings.lte_special_subframe),
        ]
        return [
            self._set("BAND", self.band),
            self._set("DL:BW", f"BW{self.bandwidth_mhz:g}"),
            self._set("DL:CHANnel", self.channel.downlink),
            *([] if self._pattern is None else frame),
        ]

    def _scheduling(self) -> Actions:
        return [
            self._schedule("CELLALL", "UL:MCS:TABle", "QAM256" if self.row.modulation == "256QAM" else "QAM64"),
            self._schedule("CELLALL:SFALL", "UL:IMCS", LTE_MCS[self.row.modulation]),
            self._schedule("CELLALL", "UL:MAC:PADDING", "TRUE"),
        ]


class NrLeg(UxmLeg):
    node = "NR5G"
    target_header = "UL:PUSCh:CLPControl:TARGet:POWer"
    modulations = ("BPSK", *NR_MCS, "256QAM")
    cell_type: ClassVar[str] = "SA"

    def __init__(self, box: AssistedCallBox, settings: UxmSettings, call: Call, cell: str) -> None:
        super().__init__(box, settings, call, cell)
        self._spacing_khz, self.bandwidth_mhz, self.blocks, _ = nr_allocation(self.row, settings.nr_waveform)
        self._has_saved_pattern = False
        if self.row.duplex == "TDD" and settings.nr_tdd_duty_cycle is not None:
            with contextlib.suppress(Unsupported):
                require_duty(self.row, settings.nr_tdd_duty_cycle, "the saved set-up")
                self._has_saved_pattern, self.duty_cycle = True, settings.nr_tdd_duty_cycle
        if self.row.duplex == "TDD" and not self._has_saved_pattern:
            self.choose_nr_pattern()

    def levels(self) -> Actions:
        return [
            self._set("DL:POWer:EPRE", f"{self._settings.nr_downlink_dbm + self.loss_db:.1f}"),
            Set("BSE:CONFig:NR5G:UL:EIP:AUTO ON"),
        ]

    def page(self) -> Actions:
        return [Set(f"BSE:CONFig:NR5G:{self.cell}:RCONtrol:RRC:STARt PAGing")]

    def release(self) -> Actions:
        return [Set(f"BSE:CONFig:NR5G:{self.cell}:RCONtrol:RRC:STARt RRELease")]

    def _carrier(self) -> Actions:
        width = f"BW{self.bandwidth_mhz:g}"
        return [
            self._set("TYPE", self.cell_type),
            self._set("BAND", f"N{self.band}"),
            self._set("SUBCarrier:SPACing:COMMon", "MU1" if self._spacing_khz == 30 else "MU0"),
            self._set("DL:BW", width),
            self._set("UL:BW", width),
            self._set("DL:CHANnel", self.channel.downlink),
            *self._frame(),
        ]

    def _frame(self) -> Actions:
        if self.row.duplex == "FDD":
            return []
        text = (
            f"give the NR cell {self.cell} a TDD pattern of {self.tdd_period_ms:g} ms with {self.uplink_slots} "
            "uplink slots, and an uplink grant in each of them"
        )
        return [self._confirm_pattern] if self._has_saved_pattern else [Gap("frame", text), self._confirm_pattern]

    def _confirm_pattern(self) -> None:
        header = f"BSE:CONFig:NR5G:{self.cell}:SCHeduling:TDDPATtern"
        period, slots = self.box.query(f"{header}:PERiod?"), self.box.query_number(f"{header}:ULSLots?")
        with contextlib.suppress(ValueError, ZeroDivisionError):
            if abs(slots / (2 * float(period.removeprefix("MS").replace("P", "."))) - self.duty_cycle) < 0.002:
                return
        raise InstrumentError(
            f"{self.box.context.name}: the TDD pattern of {self.cell} has {slots:g} uplink slots in the period "
            f"{period}, but {self.row.name} needs a duty cycle of {self.duty_cycle:g}"
        )

    def _scheduling(self) -> Actions:
        return [
            self._schedule("CELLALL:BWPALL", "UL:TPEnabled", self._settings.nr_waveform == "DFT-s-OFDM"),
            self._schedule("CELLALL:BWPALL", "UL:MCS:TABle", "Q64"),
            self._schedule("CELLALL:BWPALL:FCALL:SCALL", "UL:IMCS", NR_MCS.get(self.row.modulation, 2)),
        ]

    def _uplink_by_lab(self, always: bool) -> Actions:
        return super()._uplink_by_lab(always or self.row.modulation not in NR_MCS)


class SecondNrLeg(NrLeg):
    """In EN-DC. No command is known that releases it alone, so its cell goes off."""

    cell_type = "NSA"

    def set_up(self) -> Actions:
        return [
            *super().set_up(),
            *(Set(f"BSE:CONFig:NR5G:CELL1:CAGGregation:NRCC:{way} CELL1") for way in ("DL", "UL")),
        ]

    def stage(self) -> Stage:
        return Stage.IDLE if (stage := super().stage()) is Stage.ABSENT else stage

    def page(self) -> Actions:
        return [*self.switch(True), Set("BSE:CONFig:LTE:CELL1:CAGGregation:AGGRegate:NRCC:APPly")]

    def release(self) -> Actions:
        return self.switch(False)
