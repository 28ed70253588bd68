"""The WLAN signalling application of an R&S CMW."""

import re
from collections.abc import Iterator

from pydantic import Field, field_validator

from tas_bench.driver import Assumption, Call, Configuration, Flow, InstrumentError
from tas_drivers._cellular.tester import CELL_TIMEOUT_S, NOT_FITTED
from tas_drivers.wireless._cmw import ROUTE, CmwLink, highest_burst_dbm
from tas_drivers.wireless._link import not_wifi, primary_mhz, require_load, wait_for_join, width_mhz, wifi_mode

_W = "CONFigure:WLAN:SIGN"
_SIGNAL = "SOURce:WLAN:SIGN:STATe"
# The instrument accepts a standard that does not suit the band, and may then hang until it is restarted.
_STANDARDS = {
    "2.4": {"802.11b": "BSTD", "802.11g": "GSTD", "802.11n": "GNSTd", "802.11ax": "AXSTd"},
    "5": {"802.11a": "ASTD", "802.11n": "ANSTd", "802.11ac": "ACSTd", "802.11ax": "AXSTd"},
    "6": {"802.11ax": "AXSTd"},
}
_HIGHEST_CHANNEL = 196
_CREST_DB = 12.0
_TIME_UNIT_S, _LONGEST_INTERVAL, _FULL_BYTES = 1.024e-3, 10_000, 1472
_SHORTEST_COUNT_S = 1.0


class CmwWlan(CmwLink):
    """R&S CMW with WLAN signalling, as the access point and the source of traffic. It sends echo requests, and the
    device's replies are the uplink. The two share the air, so the device stays under half of the time on air. A change
    of channel and a drop both turn the signal off, for 15 s or more.
    """

    class Settings(CmwLink.Settings):
        ssid: str = Field(default="tas-bench", pattern=r"^[ -&(-~]{1,32}$")
        """The network's name."""
        passphrase_key: str | None = Field(default=None, repr=False)
        """For WPA2, or WPA3 at 6 GHz. Without it the network is open, which 6 GHz does not allow. It is masked in
        everything that is stored.
        """
        country: str | None = Field(default=None, pattern=r"^[A-Z]{2}$")
        """The country in the beacons, such as `CA`. Some algorithms choose their window by it."""
        mimo_route: str | None = Field(default=None, pattern=ROUTE)
        """As `route`, followed by the second connector and module that send. A MIMO row needs it."""
        makes_traffic: bool = True
        """Turn it off to take the traffic from `iperf3`, on a computer that the instrument routes to the device.
        Only that can fill more than half of the air.
        """
        full_interval: int = Field(default=4, ge=1, le=1000)
        """The time between two requests at full load, in units of 1024 µs. 4 fills the air at 6 Mbit/s."""
        counts_replies: bool = True
        """Turn it off if your firmware has no `PGSTats?`. Only the meter then shows the traffic."""
        wake_after_s: float = Field(default=20, gt=0, le=3600)
        """How long to wait for the device before the `wifi_join` steps are run. Each further wait is twice as long."""

        @field_validator("passphrase_key")
        @classmethod
        def _is_a_passphrase(cls, text: str | None) -> str | None:
            # Not a pattern of the field, whose error would show the passphrase.
            if text is not None and not re.fullmatch(r"[ -&(-~]{8,63}", text):
                raise ValueError("must be 8 to 63 ASCII characters, with no single quote")
            return text

    settings: Settings
    _antenna, _station = "ANTenna1:", "STA1:"
    _payload_bytes = 0
    _counted: tuple[float, float] | None = None
    """A time, and the replies until then."""

    def make_safe(self) -> None:
        self._payload_bytes = 0
        self.complete(f"{_SIGNAL} OFF", timeout_s=CELL_TIMEOUT_S)
        self.wait(lambda: self.fields(f"{_SIGNAL}:ALL?")[0] == "OFF", CELL_TIMEOUT_S, "the signal to go off")
        self._generate(0, 0)

    def assumptions(self) -> Iterator[Assumption]:
        if not self.settings.makes_traffic:
            return
        yield Assumption("the device answers echo requests of 1472 bytes", shown_by=("level",))
        if self.settings.counts_replies:
            advice = "R&S names its fields and says no more. If it does not, set counts_replies = false."
            yield Assumption(
                "PGSTats? counts the replies since the generator started", shown_by=("level",), advice=advice
            )

    def cannot_call(self, configuration: Configuration) -> str | None:
        row = configuration
        if refusal := not_wifi(row):
            return refusal
        if wifi_mode(row) not in _STANDARDS[row.band] or width_mhz(row) > 160:
            return f"it has no {wifi_mode(row)} with {width_mhz(row)} MHz at {row.band} GHz"
        if (row.channel or 0) > _HIGHEST_CHANNEL:
            return f"R&S documents no channel over {_HIGHEST_CHANNEL}"
        if row.band == "6" and not self.settings.passphrase_key:
            return "6 GHz needs passphrase_key"
        return "a MIMO row needs mimo_route" if row.antennas[1:] and not self.settings.mimo_route else None

    def feeds(self, access_point: str) -> bool:
        return self.settings.makes_traffic and super().feeds(access_point)

    def drop(self) -> None:
        # A device that is only deauthenticated joins again at once.
        self.make_safe()

    def is_connected(self) -> bool:
        return self.query("FETCh:WLAN:SIGN:PSWitched:STATe?") == "ASS"

    def highest_airtime(self) -> float:
        return 0.5

    def offer(self, load: float) -> float:
        require_load(self.context, load)
        full_interval = self.settings.full_interval
        # The interval comes in coarse steps, so the size makes up the rest.
        interval = min(int(full_interval / load + 1e-9), _LONGEST_INTERVAL) if load else 0
        self._payload_bytes = max(round(_FULL_BYTES * load * interval / full_interval), 1) if load else 0
        self._generate(interval, self._payload_bytes)
        self._counted = None
        self.flow()
        return self._payload_bytes / _FULL_BYTES * full_interval / interval if load else 0.0

    def flow(self) -> Flow:
        before, now_s = self._counted, self.clock.now_s()
        if not (self._payload_bytes and self.settings.counts_replies) or (
            before and now_s - before[0] < _SHORTEST_COUNT_S
        ):
            return Flow()
        counts = self.query_numbers("SENSe:WLAN:SIGN:PGEN1:PGSTats?")
        self._counted = (now_s, float(counts[2])) if len(counts) > 2 else None
        if before is None or self._counted is None or self._counted[1] < before[1]:
            return Flow()
        replies_per_s = (self._counted[1] - before[1]) / (now_s - before[0])
        full_per_s = 1 / (self.settings.full_interval * _TIME_UNIT_S)
        return Flow(now_s - before[0], replies_per_s / full_per_s * self._payload_bytes / _FULL_BYTES)

    def _generate(self, interval: int, payload_bytes: int) -> None:
        state = f"ON,{interval},{payload_bytes}" if interval else f"OFF,{_LONGEST_INTERVAL},0"
        self.write(f"{_W}:PGEN1:CONFig {state},PRANdom")

    def _set_up(self, call: Call) -> None:
        row, settings = call.configuration, self.settings
        if route := settings.mimo_route if row.antennas[1:] else settings.route:
            self.complete(f"ROUTe:WLAN:SIGN:SCENario:{'MIMO' if row.antennas[1:] else 'SCELl'}:FLEXible {route}")
        security = "DISabled"
        if settings.passphrase_key:
            security = f"W{3 if row.band == '6' else 2}Personal,'{settings.passphrase_key}'"
        self.write(f"{_W}:CONNection:OMODe AP", f"{_W}:CONNection:SSID '{settings.ssid}'")
        self._set_channel(row)
        self.write(f"{_W}:CONNection:SECurity:PASSphrase {security}", f"{_W}:PGEN1:PROTocol ICMP")
        self._set_levels(row, call.loss_db)
        self.write(f"{_W}:CONNection:SRATes ENABle")
        if wifi_mode(row) == "802.11b":
            self.write(f"{_W}:CONNection:SRATes:DSSSconf DIS,DIS,MAND,DIS")
        else:
            self.write(f"{_W}:CONNection:SRATes:OFDMconf MAND,DIS,DIS,DIS,DIS,DIS,DIS,DIS")
        if settings.country:
            self.write(f"{_W}:CONNection:CCODe:CCConf '{settings.country}',{_primary_channel(row)},1,40")
        # A cap would hide what TAS does, and a trigger frame can switch TAS off.
        self.write_if_fitted(
            f"{_W}:CONNection:CCODe:CCSTate {'ENABle' if settings.country else 'DISable'}",
            f"{_W}:CONNection:TPControl:PWConstraint 0",
            f"{_W}:CONNection:HETF:TXEN OFF",
        )

    def _set_channel(self, row: Configuration) -> None:
        if row.band == "6":
            self.write(f"{_W}:RFSettings:BAND B6GHz")
        else:
            self.write_if_fitted(f"{_W}:RFSettings:BAND BS6Ghz")
        standard = _STANDARDS[row.band][wifi_mode(row)]
        with self.explained("A standard from 802.11n on, and a width over 20 MHz, each need a licence"):
            self.complete(f"{_W}:CONNection:STANdard {standard}", f"{_W}:RFSettings:OCWidth BW{width_mhz(row)}")
        self.write(f"{_W}:RFSettings:CHANnel {row.channel}")
        if width_mhz(row) > 20:
            self.write(f"{_W}:RFSettings:NPCHannel {_primary_channel(row)}")
        self.confirm(f"{_W}:RFSettings:CHANnel?", row.channel)
        self.confirm(f"{_W}:CONNection:STANdard?", standard.removesuffix("d"))

    def _set_levels(self, row: Configuration, loss_db: float) -> None:
        def write() -> None:
            node = f"{_W}:RFSettings:{self._antenna}"
            self.write(*(f"{node}EATTenuation:{way} {loss_db:.2f}" for way in ("INPut", "OUTPut")))
            self.write(f"{node}EPEPower {highest_burst_dbm(row) + _CREST_DB:.1f}")

        try:
            write()
        except InstrumentError as refusal:
            if not (self._antenna and NOT_FITTED.search(str(refusal))):
                raise
            self._antenna = self._station = ""  # Firmware 3.7 has neither node.
            write()
        self.write(f"{_W}:RFSettings:BOPower {self.settings.level_dbm:g}")

    def _bring_link_up(self, timeout_s: float) -> None:
        self.complete(f"{_SIGNAL} ON", timeout_s=CELL_TIMEOUT_S)
        self.wait(lambda: self.fields(f"{_SIGNAL}:ALL?")[:2] == ["ON", "ADJ"], CELL_TIMEOUT_S, "the signal to come on")
        wait_for_join(
            self.context, lambda: self.is_connected() and bool(self._address()), timeout_s, self.settings.wake_after_s
        )
        self.write(f"{_W}:IPVFour:STATic:IPADdress:DESTination {self._address().replace('.', ',')}")

    def _address(self) -> str:
        """The device's IP address, or nothing while it has none."""
        reply = self.query(f"SENSe:WLAN:SIGN:{self._station}UESinfo:UEADdress:IPV4?").strip("\"'")
        return reply if re.fullmatch(r"[1-9]\d*(\.\d+){3}", reply) else ""


def _primary_channel(row: Configuration) -> int:
    return (row.channel or 0) - round((row.frequency_mhz - primary_mhz(row)) / 5)
