"""What hostapd, iperf3 and the CMW do that would mislead a driver."""

import json
import os
import signal
import subprocess
import sys
import textwrap
import time

import pytest
from pydantic import ValidationError

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError, InstrumentError, LinkError
from tas_bench._bench.equipment import Equipment
from tas_bench._model.device import Device
from tas_bench._model.roles import Call
from tas_bench.testing import make_driver
from tas_drivers.device_steps import DeviceSteps
from tas_drivers.wireless.hostapd import Hostapd
from tas_drivers.wireless.iperf3 import Iperf3
from tas_simulators.bench import SimulatedBench
from tas_simulators.call_boxes import CALL_BOXES
from tests.drivers.base_stations.vendor_commands import exchanges, objection
from tests.drivers.wireless import link_rig as rows
from tests.drivers.wireless.link_rig import link, wifi
from tests.rig import Rig

needs_posix = pytest.mark.skipif(os.name != "posix", reason="it runs a POSIX shell")


def poll(made, duration_s):
    flows = []
    for _ in range(round(duration_s * 4)):
        made.clock.sleep(0.25)
        flows.append(made.source.flow())
    return flows


def test_a_change_of_band_restarts_the_signal_since_the_device_would_not_follow():
    with link() as made:
        made.connect()
        assert made.point.keeps_link(rows.CHANNEL_6, rows.CHANNEL_11)
        assert not made.point.keeps_link(rows.CHANNEL_6, wifi("a", "5", 5180))
        assert not made.point.keeps_link(rows.CHANNEL_36, wifi("radar", "5", 5500, "802.11ax"))
        made.point.change(Call(rows.CHANNEL_36, 2))
        assert made.look(lambda: made.world.phone.row) == rows.CHANNEL_36


def test_a_device_that_stays_behind_shows_as_no_traffic():
    with link() as made:
        made.connect()
        made.simulator.fail_next_handover()
        made.point.change(Call(rows.CHANNEL_11, 2))
        with pytest.raises(InstrumentError, match="no traffic came from"):
            made.source.offer(1)


def test_a_deauthenticated_device_that_is_still_listed_is_not_connected():
    with link() as made:
        made.connect()
        made.point._ask("DEAUTHENTICATE", "02:00:00:00:01:00")
        assert made.point._ask("STA-FIRST") and not made.point.is_connected()


def test_a_device_that_does_not_join_by_itself_is_told_to():
    with link() as made:
        made.simulator.link.joins_by_itself = False
        made.connect()
        assert made.preparations == ["wifi-join"]


def test_a_radar_channel_is_waited_for_or_refused_with_advice():
    radar = wifi("radar", "5", 5500)
    with link("hostapd", radar) as made:
        made.simulator.radar_check_s = 60
        made.connect()
        assert made.clock.now_s() > 60
        made.simulator.radar_check_s = None
        with pytest.raises(InstrumentError, match=r"cannot turn on 802\.11a at 5500 MHz") as refusal:
            made.connect()
        assert "ieee80211h=1" in refusal.value.advice


def test_a_wide_channel_needs_its_keys_and_is_read_back():
    assert 'parameters."80 MHz"' in make_driver(Hostapd).cannot_call(rows.WIDE)
    with link("hostapd", rows.WIDE, rows.SIX_GHZ) as made:
        made.connect()
        made.connect(rows.SIX_GHZ)
    keys = {"80 MHz": {"vht_oper_centr_freq_seg0_idx": "{channel}"}}
    with (
        link("hostapd", rows.WIDE, parameters=keys) as made,
        pytest.raises(InstrumentError, match="secondary_channel=0"),
    ):
        made.connect()


@pytest.mark.parametrize(
    ("band", "frequency_mhz", "width_mhz"), [("5", 5190, 40), ("5", 5775, 80), ("6", 6505, 160), ("6", 6105, 320)]
)
def test_a_row_with_no_bandwidth_has_the_width_of_its_channel(band, frequency_mhz, width_mhz):
    row = rows.wifi("wide", band, frequency_mhz)
    assert f'parameters."{width_mhz} MHz"' in make_driver(Hostapd).cannot_call(row)
    with link("hostapd", row) as made:
        made.connect()
        assert made.look(lambda: made.world.phone.uplink.frequency_hz) == (frequency_mhz - width_mhz / 2 + 10) * 1e6


@pytest.mark.parametrize(
    ("row", "refusal"),
    [
        (rows.wifi("primary", "5", 5180, "802.11ac", bandwidth_mhz=80), "not the centre of a Wi-Fi channel of 80 MHz"),
        (rows.wifi("between", "5", 5185), "not the centre"),
        (rows.wifi("edge", "2.4", 2412, "802.11n", bandwidth_mhz=40), "not the centre"),
        (rows.wifi("old", "5", 5210, "802.11a"), "80 MHz wide, which 802.11a cannot use"),
    ],
)
def test_a_channel_that_does_not_exist_is_refused_before_the_run(row, refusal):
    assert refusal in make_driver(Hostapd).cannot_call(row)


def test_a_daemon_that_has_gone_is_a_link_fault():
    with link() as made:
        made.connect()
        made.simulator.is_running = False
        with pytest.raises(LinkError, match="hostapd does not answer"):
            made.point.is_connected()


def test_no_burst_follows_a_stall_and_a_stuck_server_is_restarted():
    with link() as made:
        made.connect(load=0.25)
        made.look(made.simulator.link.cut)
        stalled = poll(made, 12)
        assert any("nothing arrived" in (flow.trouble or "") for flow in stalled)
        made.look(lambda: made.simulator.link.cut(False))
        assert max(flow.load for flow in poll(made, 10)) == pytest.approx(0.25, rel=0.05)


def test_the_burst_after_a_short_stall_is_reported_and_cut_short():
    with link() as made:
        made.connect(load=0.25)
        made.look(made.simulator.link.cut)
        poll(made, 2.25)
        made.look(lambda: made.simulator.link.cut(False))
        assert any("catching up" in (flow.trouble or "") for flow in poll(made, 3))
        assert made.airtime() == pytest.approx(0.26, abs=0.02)


def test_a_server_that_dies_is_started_again():
    with link() as made:
        made.connect(load=0.5)
        made.look(made.iperf.stop_server)
        assert any(flow.trouble for flow in poll(made, 2))
        assert made.airtime() > 0.4


@pytest.mark.parametrize(
    "settings", [{"host": "-oProxyCommand=x"}, {"host": "a b"}, {"interface": "a;b"}, {"parameters": {"7 GHz": {}}}]
)
def test_settings_that_could_become_commands_are_refused(settings):
    with pytest.raises(InputError):
        make_driver(Hostapd, **settings)


def test_a_passphrase_among_the_parameters_is_refused_and_not_shown():
    with pytest.raises(InputError, match="keep it in hostapd's own file") as refusal:
        make_driver(Hostapd, parameters={"6 GHz": {"sae_password": "not-to-be-seen"}})
    assert "not-to-be-seen" not in str(refusal.value)


def test_a_step_gets_the_passphrase_and_no_log_does(tmp_path):
    secret, program = "it's not to be seen", "import sys; print(sys.argv[1]); sys.exit(len(sys.argv[1]))"
    with Rig(traffic_path=tmp_path / "log") as rig:
        steps = [{"command": [sys.executable, "-c", program, "{passphrase}"]}]
        control = rig.driver(DeviceSteps, wifi_join=steps, passphrase_key=secret)
        assert not control.prepare("traffic-server")
        with pytest.raises(InstrumentError, match=f"status {len(secret)}") as failure:
            control.prepare("wifi-join")
        with pytest.raises(ValidationError, match="cannot hold a prompt"):
            rig.driver(DeviceSteps, traffic_server=[{"prompt": "Start it."}])
    assert "to be seen" not in str(failure.value) + (tmp_path / "log").read_text()


@needs_posix
def test_a_missing_program_and_a_failing_ssh_say_why():
    with pytest.raises(InstrumentError, match=r"hostapd_cli does not run: .*not found"):
        (driver := make_driver(Hostapd, RealClock(), command=["no-such-hostapd-cli"])).open()
    driver.close()
    refusing = ["sh", "-c", "echo Permission denied; exit 255"]
    with pytest.raises(LinkError, match="Permission denied") as failure:
        make_driver(Iperf3, RealClock(), device_address="192.0.2.2", host="lab", ssh_command=refusing).open()
    assert "log in with a key" in failure.value.advice


@pytest.mark.slow
@needs_posix
def test_a_killed_bench_leaves_no_client_behind(tmp_path):
    client = tmp_path / "iperf3"
    client.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && exec echo iperf 3.21\n'
        f"echo $$ > '{tmp_path}/id'; echo '[  5] local a port 1 connected to b port 2'; exec sleep 60\n"
    )
    client.chmod(0o755)
    program = f"""
        import os
        from tas_bench._base.clock import RealClock
        from tas_bench.testing import make_driver
        from tas_drivers.wireless.iperf3 import Iperf3
        source = make_driver(Iperf3, RealClock(), device_address="192.0.2.2", command=[{str(client)!r}])
        source.open()
        source.offer(1)
        os.kill(os.getpid(), 9)
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(program)]).returncode == -signal.SIGKILL
    listing, deadline_s = ["ps", "-o", "stat=", "-p", (tmp_path / "id").read_text().strip()], time.monotonic() + 10
    while subprocess.run(listing, capture_output=True, text=True).stdout.strip()[:1] not in ("", "Z"):
        assert time.monotonic() < deadline_s


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "tour", "settings"),
    [
        ("rs-cmw-wlan", (*rows.WIFI_TOUR, rows.WIDE, rows.SIX_GHZ, wifi("n", "5", 5180, "802.11n")), {"country": "CA"}),
        ("rs-cmw-bluetooth", rows.BLUETOOTH_TOUR, {}),
    ],
)
def test_the_vendor_knows_every_command_and_reply(kind, tour, settings, tmp_path):
    with link(kind, *tour, traffic_path=tmp_path / "log", **settings) as made:
        for row in tour:
            made.connect(row, load=0.5)
            poll(made, 2)
            made.point.drop()
            made.point.reconnect()
    text = (tmp_path / "log").read_text()
    found = exchanges(list(map(json.loads, text.splitlines())), type(made.point).__name__)
    assert len({command.split()[0] for command, _ in found}) > 25
    assert sorted(filter(None, (objection(kind, *exchange) for exchange in found))) == []
    assert "only-simulated" not in text


def test_the_cmw_refuses_what_it_has_no_command_for():
    with link("rs-cmw-wlan") as made:
        assert "no 802.11ac" in made.point.cannot_call(wifi("ac", "2.4", 2437, "802.11ac"))
        assert "no 802.11be" in made.point.cannot_call(wifi("be", "6", 6135, "802.11be"))
        assert "196" in made.point.cannot_call(wifi("high", "6", 7115))
    with link("rs-cmw-bluetooth") as made:
        assert "Low Energy" in made.point.cannot_call(rows.BLUETOOTH_TOUR[0].model_copy(update={"mode": "LE"}))


def test_no_call_box_takes_a_row_of_wifi_or_bluetooth():
    device = Device(name="any", configurations=(rows.CHANNEL_36, rows.BLUETOOTH_TOUR[0]))
    with SimulatedBench(device, call_boxes=list(CALL_BOXES), robot=None) as bench:
        stations = Equipment(bench.bench, bench.clock, bench.operator).base_stations
        assert len(stations) == len(CALL_BOXES)
        assert all(station.cannot_call(row) for station in stations.values() for row in device.configurations)
