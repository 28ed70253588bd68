"""The simulated CMW500's LTE application."""

from typing import Any, ClassVar

import numpy as np

from tas_simulators._signalling import conflict, lte_uplink_channel, one_of, parsed
from tas_simulators.cmw500._application import Application, secret_key
from tas_simulators.cmw500._lte_carrier import BAND, BANDWIDTH, CHANNEL, DUPLEX, EMISSION, LteCarrier
from tas_simulators.cmw500._lte_secondary import SecondaryCarrier
from tas_simulators.cmw500._radio import RX, TX, UNIT, Radio
from tas_simulators.cmw500._stages import BLIND_HANDOVER_S, REDIRECTION_S, Stage
from tas_simulators.scpi import Reply, switch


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
