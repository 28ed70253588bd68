"""NIST's client, written for the real sensor, reads ours."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

from tas_bench._base.clock import RealClock
from tas_simulators.bench import METERS
from tests.drivers.meter_rig import SENSOR_GAIN, transmit
from tests.rig import Rig

pytestmark = pytest.mark.slow

# In a process of its own, since labbench takes over logging and warnings.
CLIENT = """
import sys
import labbench
from ssmdevices.instruments import KeysightU2044XA

labbench.visa_default_resource_manager("@py")
with KeysightU2044XA(sys.argv[1]) as sensor:
    sensor.preset()
    sensor.setup_average(1880e6, 0.01, trigger_count=4, initiate_continuous=True)
    power_mw = sensor.fetch()
    print(len(power_mw), power_mw.index[1], power_mw.mean())
"""


@pytest.mark.skipif(not find_spec("ssmdevices"), reason="ssmdevices does not support this Python")
def test_ssmdevices_reads_a_block():
    with Rig(clock=RealClock()) as rig:
        sensor, entry = METERS["keysight-x-series"](rig.hub, "sensor", ("A1",))
        transmit(rig, 0.1)
        # That client cuts a block at any line feed among its bytes. This seed's noise has none.
        done = subprocess.run([sys.executable, "-c", CLIENT, entry["address"]], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    count, step_s, mean_mw = map(float, done.stdout.split())
    assert (count, step_s, sensor.frequency_hz) == (4, 0.01, 1880e6)
    assert mean_mw == pytest.approx(100 * SENSOR_GAIN, rel=0.01)
    assert not sensor.error_queue
