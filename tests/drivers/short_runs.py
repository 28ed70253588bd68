"""One window with a switch in it, for runs that are about the bench and not about the phone."""

import h5py
import numpy as np

from tas_bench import scenario
from tests.campaign import run_on

SWITCH_AT_S = 200


def run_with_a_switch(bench, folder):
    """From the device's first row to its second. Returns the test's summary, and its time zero on the bench's clock."""
    origins_s = []

    @scenario(configurations=[row.name for row in bench.world.device.configurations])
    def one_window(test):
        origins_s.append(bench.clock.now_s() - test.elapsed_s)
        test.request_maximum()
        test.hold(SWITCH_AT_S - test.elapsed_s)
        test.switch(test.configurations[1], at_once=True)
        test.hold(180)

    (test,) = run_on(bench, folder, scenarios=[one_window]).tests
    return test, origins_s[0] if origins_s else None


def stored(folder, test, antenna="A1"):
    """Read with plain h5py: times, watts and the group's attributes."""
    with h5py.File(folder / test.file) as file:
        group = file["conducted"][antenna]
        return group["time_s"][:], group["power_w"][:], dict(group.attrs)


def errors_against_the_phone_db(bench, clock_time_s, power_w, interval_s):
    """For each sample well away from a change of power, how far it is from what the phone really sent."""
    edges_s = clock_time_s[:, None] + interval_s * np.array([-2, 0, 1, 2])
    true_w = np.array([bench.world.phone.emissions.means(edges, lambda row: 1.0) for edges in edges_s])
    steady = (np.ptp(true_w, axis=1) < 1e-9) & (true_w[:, 1] > 0)
    assert steady.mean() > 0.95
    return 10 * np.log10(power_w[steady] / true_w[steady, 1])
