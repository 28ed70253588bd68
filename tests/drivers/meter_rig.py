"""A meter's driver, wired to its simulator and a phone that sends what it is told."""

import numpy as np

from tas_bench._base.plugins import load
from tas_simulators.phone import PowerCommand, Uplink

SENSOR_GAIN = 10 ** (-20.8 / 10)


def attach(rig, serve, *arguments, name="instrument", **changes):
    simulator, entry = serve(rig.hub, name, *arguments)
    entry |= changes
    driver = rig.driver(load("drivers", entry.pop("driver")), name, **entry)
    driver.open()
    return simulator, driver


def transmit(rig, power_w):
    with rig.world as world:
        world.phone.set_tas(False)
        world.phone.transmit(rig, Uplink("LTE", "2", "FDD", "QPSK", 1880e6), PowerCommand(power_w))


def record(rig, meter, duration_s, poll_s=0.25):
    """Times, watts at the antenna port, and the blocks that they came in."""
    blocks = []
    for _ in range(round(duration_s / poll_s)):
        rig.clock.sleep(poll_s)
        blocks.append(meter.read())
    time_s = np.concatenate([block.time_s for block in blocks])
    return time_s, np.concatenate([block.values for block in blocks]) / SENSOR_GAIN, blocks
