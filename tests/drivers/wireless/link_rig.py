"""The drivers of one Wi-Fi or Bluetooth link, before their simulators."""

import dataclasses
from contextlib import contextmanager

import numpy as np

from tas_bench._model.roles import Call
from tas_bench.testing import TrafficRig
from tas_drivers.wireless.hostapd import Hostapd
from tas_drivers.wireless.iperf3 import Iperf3
from tas_drivers.wireless.rs_cmw_bluetooth import CmwBluetooth
from tas_drivers.wireless.rs_cmw_wlan import CmwWlan
from tas_simulators.wireless import cmw_bluetooth, cmw_wlan, hostapd, iperf3
from tests.rig import Rig, row


def wifi(name, band, frequency_mhz, mode="", **changes):
    fields = {"technology": "WIFI", "duplex": "TDD", "modulation": "", "power_basis": "burst", "duty_cycle": 0.95}
    levels = {"p_max_nom_dbm": 20, "p_limit_nom_dbm": 15}
    return row(name, band=band, frequency_mhz=frequency_mhz, mode=mode, **fields | levels | changes)


CHANNEL_6, CHANNEL_11 = wifi("ch6", "2.4", 2437), wifi("ch11", "2.4", 2462)
CHANNEL_36, CHANNEL_40 = wifi("ch36", "5", 5180, "802.11ax"), wifi("ch40", "5", 5200, "802.11ax")
CHANNEL_1_B = wifi("ch1b", "2.4", 2412, "802.11b")
WIFI_TOUR = (CHANNEL_6, CHANNEL_11, CHANNEL_36, CHANNEL_40, CHANNEL_1_B)
SIX_GHZ = wifi("ch37", "6", 6135, "802.11ax")
WIDE = wifi("ch42", "5", 5210, "802.11ac", bandwidth_mhz=80)
BLUETOOTH_TOUR = (
    wifi("br", "2.4", 2441, "BR", technology="BT", duty_cycle=0.77),
    wifi("edr", "2.4", 2402, "EDR", technology="BT", duty_cycle=0.77),
)


class LinkRig:
    def __init__(self, rig, kind, rows, settings):
        self.rig, self.rows, self.world, self.clock = rig, rows, rig.world, rig.clock
        self.preparations = []
        if kind == "hostapd":
            self.simulator, entry = hostapd.serve(rig.hub, "ap")
            self.iperf, source_entry = iperf3.serve(rig.hub, "iperf", "ap", self.simulator.link)
            self.point = self._driver(Hostapd, "ap", entry | settings)
            self.source = self._driver(Iperf3, "iperf", source_entry)
            return
        if kind == "rs-cmw-wlan 3.7":
            self.simulator = cmw_wlan.CmwWlanSimulator(rig.world, "ap", is_old=True)
            entry = {"address": rig.hub.listen_visa("ap", self.simulator)}
        else:
            self.simulator, entry = (cmw_wlan if "wlan" in kind else cmw_bluetooth).serve(rig.hub, "ap")
        self.point = self.source = self._driver(CmwWlan if "wlan" in kind else CmwBluetooth, "ap", entry | settings)

    def _driver(self, driver_class, name, entry):
        driver = self.rig.driver(driver_class, name, **{key: entry[key] for key in entry.keys() - {"driver"}})
        driver.context = dataclasses.replace(driver.context, prepare_device=self._prepare)
        return driver

    def _prepare(self, preparation):
        self.preparations.append(preparation)
        with self.world:
            for listener in self.world.on_prepare[preparation.replace("-", "_")]:
                listener()
        return True

    def look(self, what):
        with self.world:
            return what()

    def connect(self, configuration=None, load=0.0):
        self.point.open()
        self.source.open()
        self.point.connect(Call(configuration or self.rows[0], 2.0))
        self.source.offer(load)

    def airtime(self, duration_s=2.0):
        began_s = self.clock.now_s() + 0.2
        self.clock.sleep(duration_s + 0.2)
        with self.world:
            edges_s = np.array([began_s, began_s + duration_s])
            return float(self.world.phone.emissions.means(edges_s, lambda row: row.duty_cycle / row.p_max_nom_w)[0])

    def for_contract(self):
        phone = self.world.phone
        return TrafficRig(
            access_point=self.point,
            source=self.source,
            configurations=self.rows,
            device_frequency_mhz=lambda: self.look(lambda: phone.uplink and phone.uplink.frequency_hz / 1e6),
            airtime=self.airtime,
            rf_is_on=lambda: self.look(lambda: self.simulator.rf_on),
        )


@contextmanager
def link(kind="hostapd", *rows, traffic_path=None, **settings):
    rows = rows or (BLUETOOTH_TOUR if "bluetooth" in kind else WIFI_TOUR)
    with Rig(*rows, traffic_path=traffic_path) as rig:
        yield LinkRig(rig, kind, rows, settings)
