import pytest

from tas_bench.testing import BaseStationContract, BaseStationRig
from tas_simulators.uxm import SAVED_SETUP
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.assisted_rig import N66, assisted_box
from tests.drivers.base_stations.call_rig import LOSS_DB, LTE2, N78, burst_row

N41 = burst_row("n41", "NR", "n41", "TDD", 2592.99, 26, 0.2)
SAVED = {"setup_file": SAVED_SETUP, "nr_tdd_duty_cycle": 0.2}
CASES = {
    "mt8821c": ("mt8821c", (LTE2, rows.LTE2_64QAM, rows.LTE7, rows.LTE41, rows.WCDMA2, rows.WCDMA4, rows.LTE41), {}),
    "mt8000a": ("mt8000a", (rows.N25, rows.N25_BPSK, N66), {"anchor": True}),
    "mt8000a-tdd": ("mt8000a", (N78, N41), {"drop": "cell-off"}),
    "uxm": ("uxm", (LTE2, rows.LTE2_64QAM, rows.LTE41, N78, rows.N25_BPSK), SAVED),
    "uxm-by-hand": ("uxm", (N78, LTE2), {"drop": "cell-off"}),
}


class TestAssistedBaseStations(BaseStationContract):
    @pytest.fixture(params=CASES)
    def rig(self, request):
        model, configurations, settings = CASES[request.param]
        with assisted_box(model, *configurations, opened=False, **settings) as box:
            yield BaseStationRig(
                station=box.station,
                configurations=configurations,
                loss_db=LOSS_DB,
                transmitted_w=lambda: box.look(lambda: box.rig.world.phone.emissions.present_w),
                rf_is_on=lambda: box.look(lambda: box.simulator.rf_on),
                lose_call=lambda: box.look(box.simulator.lose_call),
                power_cycle=lambda: box.look(box.simulator.power_cycle),
            )
