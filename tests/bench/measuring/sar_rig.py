"""A simulated SAR system with its real drivers, and a phone that is told what to send."""

from tas_bench._model.sar_setup import SarSetup
from tas_drivers.grbl import GrblGantry
from tas_drivers.keysight_34970a import DiodeProbeReadout
from tas_drivers.universal_robots import UrArm
from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.sar_system import serve
from tests.rig import Rig

ROBOTS = {"universal-robots": UrArm, "grbl": GrblGantry}


class SarRig(Rig):
    def __init__(self, kind="universal-robots", *rows, probe_settings=None, ready=True, **options):
        super().__init__(*rows, **options)
        simulators, self.entries, self.table = serve(self.hub, kind)
        self.mover, self.readout = simulators["robot"], simulators["probe"]
        if kind == "grbl" and ready:
            self.mover.stand_ready()
        self.phantom = self.mover.phantom
        self.setup = SarSetup(**self.table)
        self.row = self.world.device.configurations[0]
        self.world.paths.cabled = False
        for entry in self.entries.values():
            del entry["driver"]
        self.robot = self.driver(ROBOTS[kind], "robot", **self.entries["robot"])
        self.probe = self.driver(DiodeProbeReadout, "probe", **self.entries["probe"] | (probe_settings or {}))

    def at(self, east_mm, north_mm, up_mm):
        x_mm, y_mm, z_mm = self.phantom.centre_mm
        return x_mm + east_mm, y_mm + north_mm, z_mm + up_mm

    def put_tip_on_hot_spot(self):
        spot = self.phantom.hot_spots[self.row.antenna][0]
        with self.world:
            self.phantom.carry((spot.x_mm, spot.y_mm, self.phantom.centre_mm[2]), 0.0)

    def transmit(self, power_w):
        row = self.row
        uplink = Uplink(row.technology, row.band, row.duplex, row.modulation, row.frequency_mhz * 1e6, row.duty_cycle)
        with self.world:
            self.world.phone.set_tas(False)
            self.world.phone.transmit(self, uplink, PowerCommand(power_w / row.duty_cycle))
