"""The simulated CMW500's LTE application, with a secondary component carrier (SCC) that has its own uplink."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from tas_simulators._call_box import REDIRECTION_S
from tas_simulators._carriers import lte_uplink_channel
from tas_simulators._settings import conflict, one_of, parsed, spelt
from tas_simulators.cmw500._application import BLIND_HANDOVER_S, Application, Stage, secret_key
from tas_simulators.cmw500._lte_carrier import BAND, BANDWIDTH, CHANNEL, DUPLEX, EMISSION, LteCarrier
from tas_simulators.cmw500._radio import RX, TX, UNIT, Radio
from tas_simulators.phone import PowerCommand
from tas_simulators.scpi import Reply, choice, switch
from tas_simulators.world import Timer

_STEP_S = 0.2  # Invented.
_STATES = ("OFF", "ON", "RRC", "MAC")
# The state that each action leaves, and the one that it leads to.
_STEPS = {
    "ON": ("OFF", "ON"), "RRC": ("ON", "RRC"), "MAC": ("RRC", "MAC"),
    "MACD": ("MAC", "RRC"), "RRCD": ("RRC", "ON"), "OFF": ("ON", "OFF"),
}  # fmt: skip


class Lte(Application, LteCarrier):
    technology = "LTE"
    carrier_node = "[:PCC]"
    radio_node = "RFSettings[:PCC]"
    mechanisms = ("REDirection", "HANDover", "MTCSfallback")
    actions = ("DETach",)
    state_words: ClassVar = {
        "PSWitched": {
            Stage.IDLE: "ATT", Stage.CALLING: "CONN", Stage.CONNECTED: "CEST", Stage.RELEASING: "DISC",
            Stage.MOVING: "SIGN", Stage.LEAVING: "OHAN", Stage.ARRIVING: "IHAN",
        }
    }  # fmt: skip
    passing_words: ClassVar = {"PSWitched": ("SIGN", "RMES", "SMES")}

    def add_commands(self) -> None:
        self.secondary = SecondaryCarrier(self)
        self._defaults["aggregates"] = False
        self.action("ROUTe:*:SCENario:SCELl:FLEXible", self._route_one, UNIT, *RX, *TX)
        self.action("ROUTe:*:SCENario:CATRfout:FLEXible", self._route_two, UNIT, *RX, *TX, UNIT, *TX, *RX)
        self.add_carrier_commands()
        self.setting("CELL:CPRefix", "prefix", "NORM", one_of("NORMal", "EXTended"), store=self._set_prefix)
        self.setting("CELL:SECurity:MILenage", "milenage", False, switch)
        self.setting("CELL:SECurity:OPC", "opc", "#H0", secret_key)
        self.setting("CONNection:CTYPe", "connection", "TEST", one_of("TESTmode", "DAPPlication"))
        self.feature("CONNection:ASEMission", "emission", EMISSION, "NS01")
        self.feature("CONNection[:PCC]:TTIBundling", "bundling", switch, False, licences=("KS510",))
        self.feature(
            "CONNection:CDRX:ENABle", "drx", one_of("OFF", "ON", "DRXS", "DRXL", "UDEFined"), "OFF", licences=("KS510",)
        )
        self.setting("CONNection:KRRC", "keep_rrc", True, switch)
        self.setting("CONNection:OBCHange", "band_change", "RED", one_of("BHANdover", "REDirection"))
        self.setting("CONNection:FCHange", "channel_change", "RED", one_of("BHANdover", "REDirection"))
        self.setting(
            "PREPare:*:HANDover:ENHanced", "prepared", ("FDD", "OB1", 300, "B100", "NS01"),
            DUPLEX, BAND, CHANNEL, BANDWIDTH, EMISSION, store=self._prepare,
        )  # fmt: skip
        self.add("PREPare:*:HANDover", self._prepare_in_same_duplex)
        self.add("SENSe:*:RRCState?", lambda: "CONN" if self.has_rrc else "IDLE")

    @property
    def radios(self) -> tuple[Radio, ...]:
        return self, self.secondary

    @property
    def has_rrc(self) -> bool:
        return self.has_phone and (self.stage is not Stage.IDLE or self.transmits_when_idle())

    def reset(self) -> None:
        self.secondary.reset()
        super().reset()

    def refresh(self) -> None:
        super().refresh()
        self.secondary.follow_primary()

    def connected(self) -> None:
        super().connected()
        self.secondary.primary_connected()

    def write_at_random(self, random: np.random.Generator) -> None:
        super().write_at_random(random)
        self.secondary.write_at_random(random)

    def check_licence(self) -> None:
        self.require_duplex(self.values["duplex"])

    def transmits_when_idle(self) -> bool:
        return bool(self.values["keep_rrc"])

    def opc(self) -> str | None:
        return self.values["opc"] if self.values["milenage"] else None

    def hand_over_within(self) -> None:
        duplex, band, channel, bandwidth, emission = self.values["prepared"]
        self.require_duplex(duplex)
        changes = {"duplex": duplex, "band": band, "channel": channel, "emission": emission}
        changes |= self.with_bandwidth(bandwidth)
        if self.values["channel_change" if band == self.values["band"] else "band_change"] == "BHAN":
            self.move(changes, BLIND_HANDOVER_S, Stage.CONNECTED)
        else:
            self.move(changes, REDIRECTION_S, Stage.IDLE)

    def set_duplex(self, duplex: str) -> None:
        self.require_duplex(duplex)
        if duplex != self.values["duplex"]:
            self.require_cell_off()
            self.take_duplex(duplex)

    def set_frame(self, key: str, value: int) -> None:
        self.require("KS550", "KS510")
        is_in_use = self.has_phone and self.values["duplex"] == "TDD"
        if is_in_use and value != self.values[key] and not self.box.changes_live_frames:
            raise conflict("a phone is on the TDD cell")
        if key == "special" and value > 7 and self.values["prefix"] == "EXT":
            raise conflict("this special subframe needs the normal cyclic prefix")
        self.values[key] = value

    def _set_prefix(self, prefix: str) -> None:
        if prefix != self.values["prefix"]:
            self.require_cell_off()
            self.values.update(prefix=prefix, special=min(self.values["special"], 7))

    def _route_one(self, route: tuple[str, ...]) -> Reply:
        reply = self.route(route)
        self.values["aggregates"] = False
        return reply

    def _route_two(self, route: tuple[str, ...]) -> Reply:
        primary, (unit, *secondary) = route[:5], route[5:]
        if {unit, *secondary[1::2]} & set(primary):
            raise conflict("each carrier needs its own signalling unit and RF modules")
        reply = self.route(primary)
        self.values["aggregates"] = True
        self.secondary.retune(route=(*secondary[2:], *secondary[:2]))
        return reply

    def _prepare(self, prepared: tuple[Any, ...]) -> None:
        lte_uplink_channel(int(prepared[1][2:]), prepared[0], prepared[2])
        self.values["prepared"] = prepared

    def _prepare_in_same_duplex(self, *texts: str) -> None:
        self._prepare((self.values["duplex"], *parsed((BAND, CHANNEL, BANDWIDTH, EMISSION), texts)))


class SecondaryCarrier(LteCarrier):
    carrier_node = ":SCC<n>"
    radio_node = "RFSettings:SCC<n>"

    def __init__(self, primary: Lte) -> None:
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
