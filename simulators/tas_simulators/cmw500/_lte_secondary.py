"""The simulated CMW500's secondary component carrier (SCC), with an uplink of its own."""

from functools import partial
from typing import TYPE_CHECKING, Any

from tas_simulators._signalling import Timer, conflict, one_of, spelt
from tas_simulators.cmw500._lte_carrier import EMISSION, LteCarrier
from tas_simulators.phone import PowerCommand
from tas_simulators.scpi import choice, switch

if TYPE_CHECKING:
    from tas_simulators.cmw500._lte import Lte

_STEP_S = 0.2  # Invented.
_STATES = ("OFF", "ON", "RRC", "MAC")
# The state that each action leaves, and the one that it leads to.
_STEPS = {
    "ON": ("OFF", "ON"), "RRC": ("ON", "RRC"), "MAC": ("RRC", "MAC"),
    "MACD": ("MAC", "RRC"), "RRCD": ("RRC", "ON"), "OFF": ("ON", "OFF"),
}  # fmt: skip


class SecondaryCarrier(LteCarrier):
    carrier_node = ":SCC<n>"
    radio_node = "RFSettings:SCC<n>"

    def __init__(self, primary: "Lte") -> None:
        super().__init__(primary.box)
        self.state = "OFF"
        self._primary = primary
        self._timer = Timer(self.box.world)
        self._defaults["route"] = ("RF1C", "RX3", "RF1C", "TX3")
        self.add_carrier_commands()
        self._defaults["has_uplink"] = False
        self.action("CONFigure:*:SCC<n>:UUL", self._use_uplink, switch)
        self.add("CONFigure:*:SCC<n>:UUL?", lambda: spelt((self.values["has_uplink"], *self.values["route"][:2])))
        self.setting("SCC:AMODe", "activation", "AUTO", one_of("AUTO", "MANual", "SEMiauto"))
        self.setting("UL[:PCC]:JUPower", "joint_power", True, switch)
        self.setting("CONFigure:*[:PCC]:DMODe:UCSPecific", "own_duplex", False, switch)
        self.setting("CELL:TDD:SPECific", "own_frame", False, switch)
        self.feature("CONNection:SCC<n>:ASEMission:CAGGregation", "emission", EMISSION, "NS01")
        self.add("CONFigure:*:UL:SCC<n>:PMCC?", lambda: "PCC" if self.values["joint_power"] else "SCC1")
        self.add("FETCh:*:SCC<n>:STATe?", lambda: self.state)
        self.add("CALL:*:SCC<n>:ACTion", self._act)

    @property
    def has_phone(self) -> bool:
        return self.state in ("RRC", "MAC")

    def reset(self) -> None:
        self.values = dict(self._defaults)

    def lose(self) -> None:
        if self.has_phone:
            self._enter("ON")

    def follow_primary(self) -> None:
        """Take over what is not set apart, and send nothing while the primary carrier is away."""
        primary = self._primary
        if not self.values["own_duplex"]:
            self.take_duplex(primary.values["duplex"])
        if not self.values["own_frame"]:
            self.values.update(frame=primary.values["frame"], special=primary.values["special"])
        if primary.cell_state == "OFF" or not primary.values["aggregates"]:
            self._timer.cancel()
            self.state = "OFF"
        elif not primary.has_rrc and self.has_phone:
            self._timer.cancel()
            self.state = "ON"
        if self.state == "MAC" and self.values["has_uplink"] and primary.is_sending:
            primary.phone.transmit(primary, self.uplink(), self.power_command(), leg=1)
        else:
            primary.phone.fall_silent(primary, leg=1)

    def primary_connected(self) -> None:
        if self.values["activation"] == "AUTO" and self._primary.values["aggregates"]:
            self._timer.start(_STEP_S, partial(self._enter, "MAC"))

    def refresh(self) -> None:
        self._primary.refresh()

    def power_command(self) -> PowerCommand:
        return self.following(self._primary.values if self.values["joint_power"] else self.values)

    def retune(self, **changes: Any) -> None:
        # No source says that a carrier in use may change.
        if self.has_phone and any(self.values[key] != value for key, value in changes.items()):
            raise conflict("the phone uses the SCC")
        self.values.update(changes)
        self.clamp_level()

    def set_duplex(self, duplex: str) -> None:
        self.require_duplex(duplex)
        if duplex != self.values["duplex"]:
            self._primary.require_cell_off()
            if not self.values["own_duplex"]:
                raise conflict("all carriers have the same duplex mode")
            self.take_duplex(duplex)

    def set_frame(self, key: str, value: int) -> None:
        self.require("KS550", "KS510")
        if not self.values["own_frame"]:
            raise conflict("all carriers have the same frame")
        self.retune(**{key: value})

    def _use_uplink(self, has_uplink: bool) -> None:
        if has_uplink:
            self.require("KS512")
        self.retune(has_uplink=has_uplink)

    def _act(self, text: str) -> None:
        before, after = _STEPS[choice(text, "OFF", "ON", "RRCadd", "MACactivate", "MACDeactivat", "RRCDelete")]
        mode, rises = self.values["activation"], _STATES.index(after) > _STATES.index(before)
        if not self._primary.values["aggregates"] or self._primary.cell_state == "OFF" or mode == "AUTO":
            raise conflict("there is no SCC to control by hand")
        if self.state != before and not (mode == "SEM" and after in ("MAC", "OFF")):
            raise conflict(f"the SCC is {self.state}")
        if (rises and after != "ON" and not self._primary.has_rrc) or self._primary.passing:
            raise conflict("the connection is not ready")
        self._timer.start(_STEP_S, partial(self._enter, after))

    def _enter(self, state: str) -> None:
        primary = self._primary
        is_possible = not self.values["has_uplink"] or primary.phone.supports_pair(primary.uplink(), self.uplink())
        self.state = state if is_possible or state == "OFF" else "ON"
        self.refresh()
