"""The Anritsu and Keysight drivers on their simulators, with an operator who works the front panel."""

import contextlib

from tas_drivers.anritsu import Mt8000a, Mt8821c
from tas_drivers.keysight_uxm import Uxm
from tas_simulators.anritsu import Mt8000aSimulator, Mt8821cSimulator
from tas_simulators.simulated_operator import SimulatedOperator
from tas_simulators.uxm import UxmSimulator
from tests.drivers.base_stations.call_rig import Box
from tests.rig import Rig, row

N66 = row("n66", technology="NR", band="n66", frequency_mhz=1745)
MODELS = {
    "mt8821c": (Mt8821c, Mt8821cSimulator),
    "mt8000a": (Mt8000a, Mt8000aSimulator),
    "uxm": (Uxm, UxmSimulator),
}


@contextlib.contextmanager
def assisted_box(model, /, *rows, opened=True, last_user=None, paired=False, **settings):
    """`last_user` seeds the settings that it starts from."""
    driver_class, simulator_class = MODELS[model]
    with Rig(*rows, paired=paired) as rig:
        simulator = simulator_class(rig.world, "box")
        if last_user is not None:
            simulator.leave_as_last_user(rig.world.random(str(last_user)))
        rig.operator = SimulatedOperator(rig.world)
        rig.operator.at_call_boxes["box"] = simulator.operate
        station = rig.driver(driver_class, "box", address=rig.hub.listen_visa("box", simulator), **settings)
        if opened:
            station.open()
        yield Box(rig, simulator, station)
