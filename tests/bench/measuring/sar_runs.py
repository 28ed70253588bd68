"""Whole SAR tests on the simulated bench, with ways to meddle."""

import math
from contextlib import contextmanager

from tas_bench._model.record import SarReference, SarScan
from tas_simulators.algorithms.sound import Reserve
from tests.campaign import device_of, events_of, run_on, simulated

ROBOTS = ("universal-robots", "grbl")
SYSTEMS = (*ROBOTS, "external")
LTE, TDD, GSM = "lte2-a1-body", "lte41-a1-body", "gsm1900-a1-body"


def spends(share):
    return type("Spender", (Reserve,), {"budget": share})


class SarRun:
    """The scan is as small as the phantom's hot spot allows, and the probe is read slowly, to save time."""

    def __init__(self, bench, folder):
        self.bench, self.folder, self.world = bench, folder, bench.world
        self.robot, self.probe = bench.instruments.get("robot"), bench.instruments.get("probe")
        self.software = bench.instruments.get("sar")
        self.phantom = (self.robot or self.software).phantom

    def go(self, *kinds, **options):
        """Returns the last test's summary."""
        self.summary = run_on(self.bench, self.folder, *(kinds or ["startup-a"]), **{"measurement": "sar"} | options)
        self.test = self.summary.tests[-1]
        return self.test

    def during_the_test(self, action, at_s=100):
        started = self.bench.recording_started

        def also(test_id, attempt):
            started(test_id, attempt)
            with self.world:
                self.world.after(at_s, action)

        self.bench.recording_started = also

    def when(self, condition, action):
        def look():
            action() if condition() else self.world.after(0.05, look)

        with self.world:
            look()

    def in_the_scan(self, action):
        self.when(lambda: self.robot.moves_received >= 11 and self.robot.moving, action)

    def events(self, kind):
        return events_of(self.folder, self.test, kind)

    @property
    def scan(self):
        return self.events(SarScan)[0]

    @property
    def reference(self):
        return self.events(SarReference)[0]

    @property
    def why(self):
        return " ".join(self.test.reasons)

    @property
    def height_mm(self):
        with self.world:
            return self.phantom.tip_mm[2] - self.phantom.centre_mm[2]

    @property
    def is_safe(self):
        with self.world:
            phone = self.world.phone
            return phone.uplink is None and phone.tas_enabled and not (self.robot and self.robot.moving)

    def distance_mm(self, spot):
        return math.dist(self.scan.peaks[0][:2], (spot.x_mm, spot.y_mm))


@contextmanager
def sar_run(folder, system="grbl", row=LTE, *, placement="phantom", measured=True, **options):
    def quicken(tables):
        if "probe" in tables["instruments"]:
            tables["instruments"]["probe"]["interval_s"] = 0.25
            x_mm, y_mm = (sum(span) / 2 for span in tables["sar"]["scan_area"].values())
            tables["sar"]["scan_area"] = {"x_mm": [x_mm, x_mm + 20], "y_mm": [y_mm - 15, y_mm + 5]}

    device = device_of(row)
    if measured:
        device = device_of(row, measured_p_max_dbm={row: device.configuration(row).p_max_nom_dbm})
    with simulated(device, robot=system, placement=placement, changes=quicken, **options) as bench:
        yield SarRun(bench, folder / "run")
