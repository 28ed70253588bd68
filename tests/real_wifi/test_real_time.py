"""A whole test in real time. The traffic is real, and a simulated phone turns each packet that was sent into power."""

import subprocess
import threading
from contextlib import contextmanager

import pytest

from tas_bench._model.device import Device
from tas_bench._procedures.finding import find_procedure
from tas_simulators.phone import PowerCommand, Uplink
from tests.campaign import run_on, simulated
from tests.drivers.wireless.link_rig import CHANNEL_6
from tests.real_wifi.guest import PACKET_S, RESTART_SERVER

_PROCEDURE = """
name = "A quick trial"
based_on = "fcc"
windows = [{ window_s = 12 }]
"""
# The shell's own commands only, since starting a program takes the guest a tenth of a second.
_COUNTER = """
counters=/proc/$(cat /run/device.pid)/net/dev
while read -r up rest < /proc/uptime; do
    while read -r name a b c d e f g h bytes packets rest; do
        [ "$name" = wlan1: ] && { echo "$up $packets" || exit; }
    done < $counters
    usleep 200000
done
"""


@contextmanager
def phone_follows(guest, world):
    """Yields the list of each interval's length and airtime."""
    intervals, counter = [], subprocess.Popen(guest.command(_COUNTER), stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)

    def follow():
        with world:
            leg = world.phone.add_leg()
        before_s, before = map(float, counter.stdout.readline().split())
        for line in counter.stdout:
            now_s, packets = map(float, line.split())
            intervals.append((now_s - before_s, (packets - before) * PACKET_S / (now_s - before_s)))
            before_s, before = now_s, packets
            with world:
                uplink = Uplink("WIFI", "2.4", "TDD", "", 2437e6, min(intervals[-1][1], 1.0))
                world.phone.transmit(guest, uplink, PowerCommand(), leg)

    (thread := threading.Thread(target=follow)).start()
    with counter:
        try:
            yield intervals
        finally:
            counter.kill()
            thread.join()


@pytest.mark.parametrize(("algorithm", "verdict"), [("reserve", "pass"), ("no-limit-at-part-load", "fail")])
def test_the_sensor_reads_the_traffic_that_crossed_the_air(guest, algorithm, verdict, tmp_path):
    def use_the_guest(tables):
        instruments = tables["instruments"]
        instruments["access-point"] = {"driver": "hostapd", **guest.hostapd}
        instruments["traffic"] = {"driver": "iperf3", **guest.iperf3}
        instruments["phone"]["traffic_server"] = [{"command": guest.command(RESTART_SERVER)}]
        del instruments["phone"]["restart"]

    (tmp_path / "quick.toml").write_text(_PROCEDURE)
    device = Device(name="laptop", configurations=(CHANNEL_6,), tas={"radios": ["wifi"]})
    options = {"algorithm": algorithm, "real_time": True, "robot": None, "changes": use_the_guest}
    with simulated(device, retries=1, **options) as bench, phone_follows(guest, bench.world) as intervals:
        summary = run_on(bench, tmp_path / "run", "part-load", procedure=find_procedure(tmp_path / "quick.toml"))
    [test] = summary.tests
    assert test.verdict == verdict, test.reasons
    # 60 % of the row's 95 % of airtime is what the test asks for, and 5 dB over the limit with 1 dB of tolerance.
    assert sum(length_s for length_s, airtime in intervals if 0.45 < airtime < 0.7) > 12
    assert verdict == "pass" or test.max_ratio == pytest.approx(0.6 * 10**0.4, rel=0.1)
    assert not guest.rf_is_on()
    assert "iperf3 -u" not in guest.run("ps")
