"""What the CMX500's NR and LTE cells have in common: their power control and their calls."""

from abc import abstractmethod
from typing import ClassVar

from tas_bench.driver import Call, InstrumentError
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import UPLINK, Carrier, Stage
from tas_drivers._cellular.power import (
    PowerSteps,
    frame_w,
)
from tas_drivers._cellular.tester import (
    CELL_TIMEOUT_S,
    RadioTester,
)
from tas_drivers._scpi import write_together
from tas_drivers.rs_cmx500._losses import set_losses
from tas_drivers.rs_cmx500._settings import CmxSettings

_MODULATIONS = {"BPSK": "P2BP", "QPSK": "QPSK", "16QAM": "Q16", "64QAM": "Q64", "256QAM": "Q256"}
_CONTROL = "POWer:CONTrol:TPControl"
_LOWEST_TARGET_DBM, _HIGHEST_TARGET_DBM = -40, 33
CONNECTED, NR_LEG_FAILED = "CONN,OK", "CONN,SCGF"
_PASSING = ("CONN,CRE", "CONN,HAND", "CONN,CEST", "CONN,PAG")


class Cell(Carrier):
    """A carrier on the NR or the LTE cell."""

    node: ClassVar[str]
    name: ClassVar[str]
    area_node: ClassVar[str]
    p_max_header: ClassVar[str]
    features_off: ClassVar[dict[str, str]]
    """What the last user may have left on, and would thin out or hold down the uplink."""
    read_back = UPLINK | {"duty_cycle"}
    beside: tuple[Call, ...] = ()
    """The call of the other uplink in EN-DC, whose loss may share a table with this one's."""

    def __init__(self, box: RadioTester, settings: CmxSettings, call: Call) -> None:
        super().__init__(box, call)
        self.settings, row = settings, self.row
        self.registration_query = f"FETCh:SIGNaling:TOPology:{self.area_node}:UE:STATe?"
        if row.modulation not in _MODULATIONS:
            raise Unsupported(f"the CMX500 has no {row.technology} uplink with {row.modulation}")
        if list(_MODULATIONS).index(row.modulation) > list(_MODULATIONS).index(settings.highest_modulation):
            raise Unsupported(f"{row.modulation} is above the highest_modulation of {box.context.name}")
        self.modulation = _MODULATIONS[row.modulation]
        self._require_headroom(settings.signalled_p_max_dbm)

    @classmethod
    def live_limits(cls, settings: CmxSettings) -> dict[str, str]:
        """The most that may be set while the core network runs. They themselves change only in edit mode."""
        return {"MODulation": _MODULATIONS[settings.highest_modulation]}

    @abstractmethod
    def set_radio(self) -> None:
        """Set the carrier, the frame and the uplink: all that a live change may touch."""

    @abstractmethod
    def set_levels(self) -> None: ...

    @abstractmethod
    def is_tuned(self) -> bool: ...

    @abstractmethod
    def confirm_radio(self) -> None: ...

    def prepare(self) -> None:
        """Set up a cell that is off, down to its power request."""
        self.box.write_if_fitted(*(self._setting(header, value) for header, value in self.features_off.items()))
        self.set_radio()
        self.set_levels()
        self.configure(
            (self.p_max_header, self.settings.signalled_p_max_dbm),
            ("POWer:CONTrol:CHANnel", "PUPU"),
            (f"{_CONTROL}:CLOop:TOLerance", f"{self.settings.loop_tolerance_db:g}"),
        )
        for technology, commands in self.settings.setup_commands.items():
            if technology == self.row.technology:
                self.box.write(*commands)
        self.confirm_set_up()
        self._set_power_control()

    def confirm_set_up(self) -> None:
        if not self.is_tuned():
            raise InstrumentError(f"{self.box.context.name} did not keep the carrier of {self.row.name}")
        self.confirm_radio()
        self.box.confirm_p_max(self.question(self.p_max_header), self.settings.signalled_p_max_dbm)

    def configure(self, *settings: tuple[object, ...]) -> None:
        """Send settings of this cell. Each is a header and its values."""
        write_together(self.box, *(self._setting(*setting) for setting in settings))

    def question(self, header: str) -> str:
        return f"CONFigure:SIGNaling:{self.node}:CELL:{header}? '{self.name}'"

    def switch(self, state: str, unhurried: bool = False) -> None:
        header, what = f"SOURce:SIGNaling:{self.node}:CELL:STATe", f"the {self.row.technology} cell to be {state}"
        self.box.write(f"{header} '{self.name}',{state}")
        self.box.wait(lambda: self.box.query(f"{header}? '{self.name}'") == state, CELL_TIMEOUT_S, what, unhurried)

    def send_request(self) -> None:
        self._set_power_control()
        if self._needs_up_commands() and super().is_connected():
            self._start_up_commands()

    def send_levels(self) -> None:
        set_losses(self.box, self.settings, [self.call, *self.beside])
        self.send_request()

    def state(self) -> str:
        return ",".join(self.box.fields("FETCh:SIGNaling:UE:RRCState?"))

    def mode(self) -> str:
        return self.box.query("FETCh:SIGNaling:UE:DCMode?")

    def stage(self, state: str) -> Stage:
        if state in (CONNECTED, NR_LEG_FAILED):
            return Stage.CONNECTED
        if state in ("IDLE,OK", "INAC,OK"):
            return Stage.IDLE if self.box.fields(self.registration_query)[0] == "REG" else Stage.ABSENT
        return Stage.PASSING if state in _PASSING else Stage.BUSY

    def has_phone(self) -> bool:
        return self.mode() in ((self.row.technology, "ENDC") if self.beside else (self.row.technology,))

    def page(self, state: str) -> None:
        if self.settings.ue_id is not None:
            self.box.write(f"PROCedure:SIGNaling:UE:RRC '{self.settings.ue_id}',CONNect")

    def establish(self, timeout_s: float, may_wake: bool = False) -> None:
        super().establish(timeout_s, may_wake)
        self.send_request()

    def is_connected(self) -> bool:
        """Also renews the "up" commands. Without them the phone stays where TAS held it, and a faulty one passes."""
        if not super().is_connected():
            return False
        query = f"FETCh:SIGNaling:{self.node}:CELL:POWer:CONTrol:STATe? '{self.name}'"
        if self._needs_up_commands() and self.box.query(query) != "RUN":
            self._start_up_commands()
        return True

    def drop(self) -> None:
        if self.settings.ue_id is None:
            self.switch("OFF")
        elif super().is_connected():
            self.box.write(f"PROCedure:SIGNaling:UE:RRC '{self.settings.ue_id}',DISConnect")
        self.box.wait(lambda: not self.state().startswith("CONN"), CELL_TIMEOUT_S, "the connection to end")

    def reconnect(self) -> None:
        self._set_power_control()
        self.switch("ON")
        self.establish(self.settings.attach_timeout_s)

    def check_move_from(self, source: "Cell") -> None:
        if source.node != self.node and self.settings.nr_lte_mobility is None:
            raise Unsupported(
                "the CMX500's procedure between NR and LTE is not documented: "
                f"set nr_lte_mobility for {self.box.context.name} to the one that works on yours"
            )

    def move_from(self, source: "Cell") -> None:
        box, timeout_s = self.box, self.settings.handover_timeout_s
        if source.node == self.node:
            # Applied all at once, so that no half-way state drops the call.
            box.write("CONFigure:SIGNaling:APMod OFF")
            self.set_radio()
            box.complete("PROCedure:SIGNaling:APMod", timeout_s=timeout_s)
            box.write("CONFigure:SIGNaling:APMod ON")
            is_up = (CONNECTED, NR_LEG_FAILED)
            box.wait(lambda: self.state() in is_up and self.is_tuned(), timeout_s, f"the change to {self}")
        else:
            self.prepare()
            self.switch("ON")
            source.require_call()
            procedure = "HANDover" if self.settings.nr_lte_mobility == "handover" else "REDirection"
            box.write(f"PROCedure:SIGNaling:MOBility:{procedure} '{self.name}'")
            super().establish(timeout_s)
            box.write(f"SOURce:SIGNaling:{source.node}:CELL:STATe '{source.name}',OFF")
        self.confirm_set_up()
        self.send_levels()

    def try_target_range(self) -> str:
        """A trial for `check`, in a call at maximum power, which it leaves so."""
        header = f"{_CONTROL}:CLOop:TPOWer"
        for target_dbm in (_LOWEST_TARGET_DBM, _HIGHEST_TARGET_DBM):
            self.configure((header, target_dbm))
            if (kept_dbm := self.box.query_number(self.question(header))) != target_dbm:
                raise InstrumentError(f"{self.box.context.name} keeps a target of {target_dbm} dBm as {kept_dbm:g} dBm")
        return f"it keeps both ends on {self.row.technology}"

    def _set_power_control(self) -> None:
        self.requested_w = self.row.p_max_nom_w
        if (power_w := self.call.request_w) is not None:
            steps = PowerSteps(_LOWEST_TARGET_DBM, _HIGHEST_TARGET_DBM, self.settings.power_step_db)
            self.requested_w = frame_w(self._close_loop(steps.nearest_dbm(power_w, self.duty_cycle)), self.duty_cycle)
        elif self.settings.maximum_by == "closed-loop":
            self._close_loop(_HIGHEST_TARGET_DBM)
        else:
            # This ends by itself. `_start_up_commands` takes over once the phone is there.
            self.configure((_CONTROL, "MAX"))

    def _needs_up_commands(self) -> bool:
        return self.call.request_w is None and self.settings.maximum_by == "pattern"

    def _start_up_commands(self) -> None:
        """Send "up" commands without end, so that the phone climbs whenever its TAS lets it."""
        with self.box.explained('If the instrument has no such pattern, set maximum_by = "closed-loop"'):
            self.configure(
                (_CONTROL, "PATTern"),
                (f"{_CONTROL}:PATTern", "UDEFined"),
                (f"{_CONTROL}:PATTern:UDEFined:PATTern", "U1"),
                (f"{_CONTROL}:PATTern:UDEFined:MODE", "CONTinuous"),
            )
            self.box.write(f"PROCedure:SIGNaling:{self.node}:CELL:{_CONTROL}:PATTern:EXECute '{self.name}'")

    def _close_loop(self, burst_dbm: float) -> float:
        self.configure((f"{_CONTROL}:CLOop:TPOWer", f"{burst_dbm:g}"), (_CONTROL, "CLOop"))
        # The instrument's own resolution is not documented, so what it kept is what was asked for.
        return self.box.query_number(self.question(f"{_CONTROL}:CLOop:TPOWer"))

    def _setting(self, header: object, *values: object) -> str:
        return f"CONFigure:SIGNaling:{self.node}:CELL:{header} '{self.name}',{','.join(map(str, values))}"
