"""The second uplink of inter-band carrier aggregation on the CMW500."""

from tas_bench.driver import Configuration
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, CallBox, Repeater
from tas_drivers._cellular.refusal import Unsupported
from tas_drivers.rs_cmw500._lte import LteCell
from tas_drivers.rs_cmw500._settings import CmwSettings

_WAY_UP = {"OFF": "ON", "ON": "RRCadd", "RRC": "MACactivate"}
_WAY_DOWN = {"MAC": "MACDeactivat", "RRC": "RRCDelete"}
_ACT_AGAIN_S = 10.0


class SecondaryCell(LteCell):
    """The secondary component carrier (SCC) of the LTE application's call."""

    carrier_node = ":SCC1"
    radio_node = "RFSettings:SCC1"
    connected_state = "MAC"

    def __init__(self, box: CallBox, settings: CmwSettings, row: Configuration, primary: LteCell) -> None:
        super().__init__(box, settings, row)
        if settings.secondary_route is None:
            raise Unsupported(f"a second uplink needs a second RF path: set secondary_route for {box.context.name}")
        if row.band == primary.row.band:
            raise Unsupported("this driver aggregates uplinks in two different bands only")
        self.path = settings.secondary_route.split(",")
        self._primary = primary

    def licences(self) -> dict[str, str]:
        return super().licences() | {"KS512": "uplink carrier aggregation"}

    def route(self, route: str) -> None:
        """`route` is the primary carrier's. The secondary one names its output first."""
        own = ",".join([self.settings.secondary_unit, *self.path[2:], *self.path[:2]])
        self.box.complete(f"ROUTe:LTE:SIGN:SCENario:CATRfout:FLEXible {self.settings.lte_unit},{route},{own}")

    def set_up(self) -> None:
        self.configure("SCC:AMODe MANual", "SCC1:UUL ON", "UL:JUPower OFF")
        for header, differs in (
            ("DMODe:UCSPecific", self.row.duplex != self._primary.row.duplex),
            ("CELL:TDD:SPECific", self.pattern not in (None, self._primary.pattern)),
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

    def establish(self, timeout_s: float, may_wake: bool = False) -> None:
        self._walk(_WAY_UP, ("MAC",), timeout_s, f"the phone to add LTE band {self.row.band} as its second uplink")

    def drop(self) -> None:
        self._walk(_WAY_DOWN, ("ON", "OFF"), CELL_TIMEOUT_S, "the second uplink to end")

    def _walk(self, actions: dict[str, str], ends: tuple[str, ...], timeout_s: float, what: str) -> None:
        repeater = Repeater(self.box.clock, _ACT_AGAIN_S)

        def step() -> bool:
            may_act = self._primary.is_connected()
            if (state := self.state()) in actions and may_act and repeater.is_due(state):
                self.act(actions[state])
            return state in ends

        self.box.wait(step, timeout_s, what)
