"""What the CMX500's NR and LTE cells have in common, with their power control."""

from abc import ABC, abstractmethod
from typing import ClassVar

from tas_bench.driver import Configuration, InstrumentError
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, CallBox
from tas_drivers._cellular.channels import channel_of
from tas_drivers._cellular.power import PowerSteps, frame_w
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmx500._settings import CmxSettings

_MODULATIONS = {"BPSK": "P2BP", "QPSK": "QPSK", "16QAM": "Q16", "64QAM": "Q64", "256QAM": "Q256"}
_CONTROL = "POWer:CONTrol:TPControl"
_LOWEST_TARGET_DBM, _HIGHEST_TARGET_DBM = -40, 33


class Cell(ABC):
    """One row on its cell. Made without I/O; raises `Unsupported` for a row that it cannot call."""

    node: ClassVar[str]
    name: ClassVar[str]
    area_node: ClassVar[str]
    p_max_header: ClassVar[str]
    features_off: ClassVar[dict[str, str]]
    """What the last user may have left on, and would thin out or hold down the uplink."""
    duty_cycle = 1.0

    def __init__(self, box: CallBox, settings: CmxSettings, row: Configuration) -> None:
        self.box = box
        self.settings = settings
        self.row = row
        self.channel = channel_of(row)
        self.registration_query = f"FETCh:SIGNaling:TOPology:{self.area_node}:UE:STATe?"
        if row.modulation not in _MODULATIONS:
            raise Unsupported(f"the CMX500 has no {row.technology} uplink with {row.modulation}")
        if list(_MODULATIONS).index(row.modulation) > list(_MODULATIONS).index(settings.highest_modulation):
            raise Unsupported(f"{row.modulation} is above the highest_modulation of {box.context.name}")
        self.modulation = _MODULATIONS[row.modulation]
        box.require_headroom(row)

    @classmethod
    def live_limits(cls, settings: CmxSettings) -> dict[str, str]:
        """The most that may be set while the core network runs. They themselves change only in edit mode."""
        return {"MODulation": _MODULATIONS[settings.highest_modulation]}

    @abstractmethod
    def set_radio(self) -> None:
        """The carrier, the frame and the uplink: all that a live change may touch."""

    @abstractmethod
    def set_levels(self) -> None: ...

    @abstractmethod
    def is_tuned(self) -> bool: ...

    @abstractmethod
    def confirm_radio(self) -> None: ...

    def set_up(self) -> None:
        self.box.write_if_fitted(*(self._setting(header, value) for header, value in self.features_off.items()))
        self.set_radio()
        self.set_levels()
        self.configure(self.p_max_header, self.settings.signalled_p_max_dbm)
        self.configure("POWer:CONTrol:CHANnel", "PUPU")
        self.configure(f"{_CONTROL}:CLOop:TOLerance", f"{self.settings.loop_tolerance_db:g}")

    def confirm_set_up(self) -> None:
        if not self.is_tuned():
            raise InstrumentError(f"{self.box.context.name} did not keep the carrier of {self.row.name}")
        self.confirm_radio()
        self.box.confirm_p_max(self.question(self.p_max_header))

    def configure(self, header: str, *values: object) -> None:
        self.box.write(self._setting(header, *values))

    def question(self, header: str) -> str:
        return f"CONFigure:SIGNaling:{self.node}:CELL:{header}? '{self.name}'"

    def switch(self, state: str, wait: bool = True) -> None:
        header = f"SOURce:SIGNaling:{self.node}:CELL:STATe"
        self.box.write(f"{header} '{self.name}',{state}")
        if wait:
            what = f"the {self.row.technology} cell to be {state}"
            self.box.wait(lambda: self.box.query(f"{header}? '{self.name}'") == state, CELL_TIMEOUT_S, what)

    def request(self, power_w: float | None) -> float:
        if power_w is not None:
            steps = PowerSteps(_LOWEST_TARGET_DBM, _HIGHEST_TARGET_DBM, self.settings.power_step_db)
            return frame_w(self._close_loop(steps.nearest_dbm(power_w, self.duty_cycle)), self.duty_cycle)
        if self.settings.maximum_by == "closed-loop":
            self._close_loop(_HIGHEST_TARGET_DBM)
        else:
            # This ends by itself. `start_up_commands` takes over once the phone is there.
            self.configure(_CONTROL, "MAX")
        return self.row.p_max_nom_w

    def start_up_commands(self) -> None:
        """Send "up" commands without end, so that the phone climbs whenever its TAS lets it."""
        self.configure(_CONTROL, "PATTern")
        self.configure(f"{_CONTROL}:PATTern", "UDEFined")
        self.configure(f"{_CONTROL}:PATTern:UDEFined:PATTern", "U1")
        self.configure(f"{_CONTROL}:PATTern:UDEFined:MODE", "CONTinuous")
        self.box.write(f"PROCedure:SIGNaling:{self.node}:CELL:{_CONTROL}:PATTern:EXECute '{self.name}'")

    def sends_commands(self) -> bool:
        return self.box.query(f"FETCh:SIGNaling:{self.node}:CELL:POWer:CONTrol:STATe? '{self.name}'") == "RUN"

    def try_target_range(self) -> str:
        """For a call at maximum power, which it leaves so."""
        header = f"{_CONTROL}:CLOop:TPOWer"
        for target_dbm in (_LOWEST_TARGET_DBM, _HIGHEST_TARGET_DBM):
            self.configure(header, target_dbm)
            if (kept_dbm := self.box.query_number(self.question(header))) != target_dbm:
                raise InstrumentError(f"{self.box.context.name} keeps a target of {target_dbm} dBm as {kept_dbm:g} dBm")
        return f"it keeps both ends on {self.row.technology}"

    def _close_loop(self, burst_dbm: float) -> float:
        self.configure(f"{_CONTROL}:CLOop:TPOWer", f"{burst_dbm:g}")
        self.configure(_CONTROL, "CLOop")
        # The instrument's own resolution is not documented, so what it kept is what was asked for.
        return self.box.query_number(self.question(f"{_CONTROL}:CLOop:TPOWer"))

    def _setting(self, header: str, *values: object) -> str:
        return f"CONFigure:SIGNaling:{self.node}:CELL:{header} '{self.name}',{','.join(map(str, values))}"
