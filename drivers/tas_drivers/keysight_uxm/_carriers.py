"""The UXM's keys in the bench file, and the settings of its LTE and NR cells."""

import contextlib
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from tas_bench.driver import Call, CallSettings, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.assisted import (
    LTE_MCS,
    NR_MCS,
    NR_PATTERNS,
    Actions,
    AssistedCarrier,
    Gap,
    Set,
)
from tas_drivers._cellular.carrier import CHANNEL, Stage
from tas_drivers._cellular.channels import Waveform
from tas_drivers._cellular.lab_steps import AssistedSettings
from tas_drivers._cellular.power import require_duty
from tas_drivers._cellular.tester import RadioTester

_STAGES = {"OFF": Stage.ABSENT, "ON": Stage.ABSENT, "IDLE": Stage.IDLE}
_CONNECTED = ("CONN", "AGG", "ACT")
_GAPS = ("prepare", "modulations", "change_band", "change_duplex", "change_technology")


class UxmSettings(AssistedSettings):
    gaps = {"LTE": _GAPS, "NR": ("frame", *_GAPS)}

    technologies: tuple[Literal["LTE", "NR"], ...] = Field(default=("LTE", "NR"), min_length=1)
    """Those that the running application has cells for."""
    setup_file: str | None = Field(default=None, pattern=r"^[^\r\n\"]+$")
    """A saved set-up on the UXM, loaded before each call. It holds P-max, the uplink grants and no path loss."""
    nr_tdd_duty_cycle: float | None = Field(default=None, gt=0, lt=1)
    """The share of uplink slots in the NR TDD pattern of `setup_file`. Configurations that match it need no operator.
    """
    nr_waveform: Waveform = "DFT-s-OFDM"
    """The uplink's waveform."""
    nr_downlink_dbm: float = Field(default=-82, ge=-140, le=0)
    """EPRE at the device."""

    @model_validator(mode="after")
    def _pattern_has_its_file(self) -> Self:
        if self.nr_tdd_duty_cycle is not None and self.setup_file is None:
            raise ValueError("nr_tdd_duty_cycle describes a saved set-up: name it in setup_file")
        return self


class UxmCarrier(AssistedCarrier):
    node: ClassVar[str]
    target_header: ClassVar[str]
    settings: UxmSettings
    cell = "CELL1"
    read_back = CHANNEL | {"bandwidth_mhz", "duty_cycle"}

    @abstractmethod
    def _carrier(self) -> Actions: ...

    @abstractmethod
    def _scheduling(self) -> Actions:
        """The uplink's scheduling. It holds for all cells of the technology, which must be off."""

    def set_up(self) -> Actions:
        return [*self._cell_settings(), *self._scheduling(), *self._uplink_by_lab(False), Gap("setup")]

    def as_made(self) -> CallSettings:
        """The call. Its blocks are known only where the lab or the operator was told to set them."""
        if self.row.resource_blocks or (self.settings.setup_file is None and self.lab_commands.prepare is None):
            return super().as_made()
        return replace(super().as_made(), resource_blocks=None, first_resource_block=None)

    def power(self, level_dbm: str, maximum: bool) -> Actions:
        target = [] if maximum else [self._set(self.target_header, level_dbm)]
        mode = self._set("UL:PUSCh:CLPControl:MODE", "UP" if maximum else "TAR")
        return [mode, *target, self._apply()]

    def switch(self, on: bool) -> Actions:
        return [self._set("ACTive:STATe", int(on)), self.finish]

    def state(self) -> str:
        return self.box.query(f"BSE:STATus:{self.node}:{self.cell}?")

    def stage(self, state: str) -> Stage:
        return Stage.CONNECTED if state.startswith(_CONNECTED) else _STAGES.get(state, Stage.PASSING)

    def hand_over_from(self, source: AssistedCarrier) -> Actions:
        """The move to a second cell, whose state confirms it. A cell's carrier can be set only while it is off."""
        if source.tuning == self.tuning:
            if source.duty_cycle != self.duty_cycle:
                raise Unsupported("a live call cannot change its TDD pattern")
            return self._uplink_by_lab(True)
        same_technology = source.row.technology == self.row.technology
        differs = (source.row.modulation, source.row.resource_blocks) != (self.row.modulation, self.row.resource_blocks)
        return [
            *([*self._cell_settings(), Gap("setup")] if same_technology else self.set_up()),
            *self.levels(),
            *self.power_request(),
            self.finish,
            *self.switch(True),
            self.hand_over_by_lab(source, f"the {self.row.technology} cell {self.cell}, on band {self.row.band}"),
            partial(self.establish, self.settings.handover_timeout_s),
            partial(source.run, source.switch(False)),
            *(self._uplink_by_lab(differs) if same_technology else []),
        ]

    def _cell_settings(self) -> Actions:
        technology, p_max_dbm = self.row.technology, self.settings.signalled_p_max_dbm
        text = (
            f"set the P-max of the {technology} cell {self.cell} to {p_max_dbm} dBm, give the phone uplink grants "
            f"of {self._allocation()} wherever the frame allows, and switch the path loss off"
        )
        has_commands = self.lab_commands.prepare is not None
        preparation: Actions = [Gap("prepare", text)] if has_commands or not self.settings.setup_file else []
        return [*preparation, self._set("DUPLEX:MODe", self.row.duplex), *self._carrier()]

    def _uplink_by_lab(self, always: bool) -> Actions:
        """The step for the allocation, and for the modulation of a cell that is on. No command is known for them."""
        cell = f"the {self.row.technology} cell {self.cell}"
        text = f"set the uplink of {cell} to {self.row.modulation} on {self._allocation()}"
        return [Gap("modulations", text)] if always or self.row.resource_blocks else []

    def _allocation(self) -> str:
        return f"{self.blocks} resource blocks from block {self.first_block}"

    def _set(self, header: str, value: object) -> Set:
        header = f"BSE:CONFig:{self.node}:{self.cell}:{header}"
        return Set(f"{header} {value}", f"{header}?", str(value))

    def _schedule(self, scope: str, parameter: str, value: object) -> Set:
        return Set(f'BSE:CONFig:{self.node}:SCHeduling:SETParameter "{scope}", "{parameter}", "{value}"')

    def _apply(self) -> Set:
        return Set(f"BSE:CONFig:{self.node}:APPLY")


class LteCarrier(UxmCarrier):
    node = "LTE"
    target_header = "UL:CLPControl:TARGet:POWer:PUSCH"
    modulations = tuple(LTE_MCS)

    def __init__(self, box: RadioTester, settings: UxmSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        self._allocate_lte(settings.lte_tdd_configuration)
        if self.bandwidth_mhz % 1:
            raise Unsupported("the UXM's name for a bandwidth of 1.4 MHz is not known")

    def levels(self) -> Actions:
        return [
            self._set("DL:POWer:EPRE", f"{self.settings.lte_downlink_dbm + self.loss_db:.1f}"),
            Set(f"BSE:CONFig:LTE:{self.cell}:CONTrol:POWer:AUTO ON"),
        ]

    def paging(self) -> Actions:
        return [Set(f"BSE:FUNCtion:LTE:{self.cell}:PAGing:PAGE")]

    def release(self) -> Actions:
        return [Set(f"BSE:FUNCtion:LTE:{self.cell}:RELease:SEND")]

    def _carrier(self) -> Actions:
        frame = [
            self._set("PHY:TDD:ULDL:CONFig", self.lte_pattern),
            self._set("PHY:TDD:SSFRame:CONFig", self.settings.lte_special_subframe),
        ]
        return [
            self._set("BAND", self.band),
            self._set("DL:BW", f"BW{self.bandwidth_mhz:g}"),
            self._set("DL:CHANnel", self.channel.downlink),
            *([] if self.lte_pattern is None else frame),
        ]

    def _scheduling(self) -> Actions:
        return [
            self._schedule("CELLALL", "UL:MCS:TABle", "QAM256" if self.row.modulation == "256QAM" else "QAM64"),
            self._schedule("CELLALL:SFALL", "UL:IMCS", LTE_MCS[self.row.modulation]),
            self._schedule("CELLALL", "UL:MAC:PADDING", "TRUE"),
        ]


class NrCarrier(UxmCarrier):
    node = "NR5G"
    target_header = "UL:PUSCh:CLPControl:TARGet:POWer"
    modulations = ("BPSK", *NR_MCS, "256QAM")
    cell_type: ClassVar[str] = "SA"

    def __init__(self, box: RadioTester, settings: UxmSettings, call: Call) -> None:
        super().__init__(box, settings, call)
        patterns = NR_PATTERNS
        if self.row.duplex == "TDD" and settings.nr_tdd_duty_cycle is not None:
            with contextlib.suppress(Unsupported):
                require_duty(self.row, settings.nr_tdd_duty_cycle, "the saved set-up")
                patterns, self.duty_cycle = [], settings.nr_tdd_duty_cycle
        self._allocate_nr(settings.nr_waveform, patterns)

    def levels(self) -> Actions:
        return [
            self._set("DL:POWer:EPRE", f"{self.settings.nr_downlink_dbm + self.loss_db:.1f}"),
            Set("BSE:CONFig:NR5G:UL:EIP:AUTO ON"),
        ]

    def paging(self) -> Actions:
        return [Set(f"BSE:CONFig:NR5G:{self.cell}:RCONtrol:RRC:STARt PAGing")]

    def release(self) -> Actions:
        return [Set(f"BSE:CONFig:NR5G:{self.cell}:RCONtrol:RRC:STARt RRELease")]

    def _carrier(self) -> Actions:
        width = f"BW{self.bandwidth_mhz:g}"
        return [
            self._set("TYPE", self.cell_type),
            self._set("BAND", f"N{self.band}"),
            self._set("SUBCarrier:SPACing:COMMon", "MU1" if self.spacing_khz == 30 else "MU0"),
            self._set("DL:BW", width),
            self._set("UL:BW", width),
            self._set("DL:CHANnel", self.channel.downlink),
            *self._frame(),
        ]

    def _frame(self) -> Actions:
        if self.row.duplex == "FDD":
            return []
        if (pattern := self.nr_pattern) is None:
            return [self._confirm_pattern]
        text = (
            f"give the NR cell {self.cell} a TDD pattern of {pattern.period_ms:g} ms with {pattern.uplink_slots} "
            "uplink slots, and an uplink grant in each of them"
        )
        return [Gap("frame", text), self._confirm_pattern]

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
            self._schedule("CELLALL:BWPALL", "UL:TPEnabled", self.settings.nr_waveform == "DFT-s-OFDM"),
            self._schedule("CELLALL:BWPALL", "UL:MCS:TABle", "Q64"),
            self._schedule("CELLALL:BWPALL:FCALL:SCALL", "UL:IMCS", NR_MCS.get(self.row.modulation, 2)),
        ]

    def _uplink_by_lab(self, always: bool) -> Actions:
        return super()._uplink_by_lab(always or self.row.modulation not in NR_MCS)


class SecondNrCarrier(NrCarrier):
    """The NR uplink of EN-DC. No command is known that releases it alone, so its cell goes off."""

    cell_type = "NSA"
    is_second = True

    def set_up(self) -> Actions:
        return [
            *super().set_up(),
            *(Set(f"BSE:CONFig:NR5G:CELL1:CAGGregation:NRCC:{way} CELL1") for way in ("DL", "UL")),
        ]

    def stage(self, state: str) -> Stage:
        return Stage.IDLE if (stage := super().stage(state)) is Stage.ABSENT else stage

    def paging(self) -> Actions:
        return [*self.switch(True), Set("BSE:CONFig:LTE:CELL1:CAGGregation:AGGRegate:NRCC:APPly")]

    def release(self) -> Actions:
        return self.switch(False)
