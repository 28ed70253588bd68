"""The contract suites and the traps against the real programs, and the simulators beside them."""

import dataclasses
import re
import subprocess
import sys
import textwrap
import time

import pytest

from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InstrumentError
from tas_bench._model.roles import Call
from tas_bench.testing import AccessPointContract, TrafficRig, TrafficSourceContract, make_driver
from tas_drivers.device_steps import DeviceSteps
from tas_drivers.wireless.hostapd import Hostapd
from tas_drivers.wireless.iperf3 import Iperf3
from tests.drivers.wireless import link_rig as rows
from tests.real_wifi.guest import RESTART_SERVER


@pytest.fixture
def rig(guest):
    clock = RealClock()
    point, source = make_driver(Hostapd, clock, **guest.hostapd), make_driver(Iperf3, clock, **guest.iperf3)
    control = make_driver(DeviceSteps, clock, traffic_server=[{"command": guest.command(RESTART_SERVER)}])
    source.context = dataclasses.replace(source.context, prepare_device=control.prepare)
    yield TrafficRig(
        access_point=point,
        source=source,
        configurations=rows.WIFI_TOUR,
        device_frequency_mhz=guest.device_frequency_mhz,
        airtime=guest.airtime,
        rf_is_on=guest.rf_is_on,
    )
    source.close()
    point.close()


class TestHostapd(AccessPointContract):
    pass


class TestIperf3(TrafficSourceContract):
    pass


def connect(rig, load=0.0):
    rig.access_point.open()
    rig.source.open()
    rig.access_point.connect(Call(rows.CHANNEL_6, 2))
    rig.source.offer(load)


def poll(source, duration_s):
    flows = []
    for _ in range(round(duration_s * 4)):
        source.clock.sleep(0.25)
        flows.append(source.flow())
    return flows


def test_traffic_returns_after_a_cut_with_no_burst(rig, guest):
    connect(rig, 0.25)
    guest.cut()
    try:
        assert any(flow.trouble for flow in poll(rig.source, 7))
    finally:
        guest.cut(False)
    assert max(flow.load for flow in poll(rig.source, 12)) == pytest.approx(0.25, rel=0.2)


def test_a_radar_channel_is_refused_with_advice(rig):
    rig.access_point.open()
    with pytest.raises(InstrumentError, match=r"cannot turn on 802\.11a at 5260 MHz"):
        rig.access_point.connect(Call(rows.wifi("radar", "5", 5260), 2))


def test_a_killed_bench_leaves_no_client_and_no_traffic(rig, guest):
    connect(rig, 0.1)
    rig.source.make_safe()
    program = f"""
        import os
        from tas_bench._base.clock import RealClock
        from tas_bench.testing import make_driver
        from tas_drivers.wireless.iperf3 import Iperf3
        source = make_driver(Iperf3, RealClock(), **{guest.iperf3!r})
        source.open()
        source.offer(0.5)
        os.kill(os.getpid(), 9)
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(program)]).returncode == -9
    time.sleep(2)
    assert "iperf3 -u" not in guest.run("ps")
    assert guest.airtime() < 0.01


_STATION = "02:00:00:00:01:00"
_DIALOGUE = f"""
    PING | ping | ENABLE | STATUS | STA-FIRST | STA {_STATION} | STA-NEXT {_STATION} | STA 02:00:00:00:09:09
    DEAUTHENTICATE 02:00:00:00:09:09 | DEAUTHENTICATE nobody | SET no_such_key 1 | CHAN_SWITCH 5 2462 | wait | STATUS
    CHAN_SWITCH 5 5260 | CHAN_SWITCH 5 5180 | wait | STATUS
    DISABLE | DISABLE | STATUS | STA-FIRST | CHAN_SWITCH 5 2412
    SET hw_mode g | SET channel 36 | ENABLE | SET hw_mode b | SET channel 1 | ENABLE | STATUS
    SET hw_mode a | SET channel 52 | ENABLE | STATUS | SET channel 36 | ENABLE | wait | STATUS
"""


def replies_of(point):
    replies = []
    for command in re.split(r"\s*[|\n]\s*", _DIALOGUE.strip()):
        if command == "wait":
            point.clock.sleep(1.5)
            continue
        lines = [re.sub(r"(?<=AUTHORIZED\]).*", "", line) for line in point._ask(*command.split())]
        replies.append((command, [line for line in lines if re.match(r"[^=]*$|(state|freq|channel|flags)=", line)]))
    return replies


def test_the_simulated_hostapd_answers_as_the_real_one(rig):
    connect(rig)
    with rows.link() as simulated:
        simulated.simulator.radar_check_s = None
        simulated.connect()
        assert replies_of(simulated.point) == replies_of(rig.access_point)


def shapes_of(source):
    """The lines of a client that runs, of a second one beside it, and of one that finds no server, less the numbers."""
    lines = []
    for port in (5201, 5201, 5202):
        options = f"-c {source.settings.device_address} -p {port} -u -R -b 1000000 -l 1400 -t 4 -f k --forceflush"
        lines += source.run(f"iperf3 {options} & child=$!")[1]
        source.clock.sleep(1.3)
        lines += source.run(":")[1]
    return {" ".join(re.sub(r"\d[\d.]*", "0", line).split()) for line in lines}


def test_the_simulated_iperf3_prints_only_what_the_real_one_does(rig):
    connect(rig, 0.1)
    rig.source.offer(0)
    with rows.link() as simulated:
        simulated.connect(load=0.1)
        simulated.source.offer(0)
        ours = shapes_of(simulated.source)
    assert len(ours) >= 6
    assert ours <= shapes_of(rig.source)
