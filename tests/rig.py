"""A bare simulated world, for tests of one driver against one simulator."""

from tas_bench._base.clock import VirtualClock
from tas_bench._link.driver import DriverContext
from tas_bench._link.traffic import TrafficLog
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_simulators.hub import Hub
from tas_simulators.lan import TRANSPORTS
from tas_simulators.world import World


def row(name="lte2", **changes):
    fields = {
        "technology": "LTE", "band": "2", "duplex": "FDD", "modulation": "QPSK", "antenna": "A1", "state": "body",
        "frequency_mhz": 1880, "p_max_nom_dbm": 23.5, "p_limit_nom_dbm": 20.5, "tolerance_db": 1, "ps_sar_w_per_kg": 1,
    }  # fmt: skip
    return Configuration(name=name, **fields | changes)


class Obedient:
    period_s = 0.1

    def transmit(self, now_s, requests):
        return [request.power_w for request in requests]


class RecordingOperator:
    def __init__(self):
        self.prompts = []

    def ask(self, prompt):
        self.prompts.append(prompt)
        return ""

    def tell(self, text):
        pass


class Rig:
    """`with Rig(row()) as rig: rig.driver(DriverClass, address=rig.hub.listen_visa("name", Simulator(...)))`"""

    def __init__(self, *rows, clock=None, algorithm=Obedient, traffic_path=None, transport="socket", paired=False):
        self.clock = clock or VirtualClock()
        pairs = [{"configurations": [each.name for each in rows]}] if paired else []
        device = Device(name="test", configurations=rows or (row(),), simultaneous=pairs)
        self.world = World(device, self.clock, algorithm)
        self.hub = Hub(self.world, TRANSPORTS[transport])
        self.operator = RecordingOperator()
        self.traffic = TrafficLog(self.clock, traffic_path)
        self._drivers = []

    def driver(self, driver_class, name="instrument", **settings):
        context = DriverContext(name, driver_class.__name__, self.clock, self.operator, self.traffic)
        self._drivers.append(driver_class(driver_class.Settings(**settings), context))
        return self._drivers[-1]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for driver in self._drivers:
            driver.close()
        self.hub.close()
        self.traffic.close()
