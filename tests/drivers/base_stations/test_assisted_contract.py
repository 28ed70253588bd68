import pytest

from tas_bench.testing import BaseStationContract, DualUplinkContract, DualUplinkRig
from tas_simulators.uxm import SAVED_SETUP
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.assisted_rig import N66, assisted_box
from tests.drivers.base_stations.call_rig import LTE2, N78, burst_row

N41 = burst_row("n41", "NR", "n41", "TDD", 2592.99, 26, 0.2)
SAVED = {"setup_file": SAVED_SETUP, "nr_tdd_duty_cycle": 0.2}
CASES = {
    "mt8821c": ("mt8821c", (LTE2, rows.LTE2_64QAM, rows.LTE7, rows.LTE41, rows.WCDMA2, rows.WCDMA4, rows.LTE41), {}),
    "mt8000a": ("mt8000a", (rows.N25, rows.N25_BPSK, N66), {"anchor": True}),
    "mt8000a-anchor": ("mt8000a", (LTE2, rows.LTE7, rows.LTE41), {"anchor": True}),
    "mt8000a-tdd": ("mt8000a", (N78, N41), {"drop": "cell-off"}),
    "uxm": ("uxm", (LTE2, rows.LTE2_64QAM, rows.LTE41, N78, rows.N25_BPSK), SAVED),
    "uxm-by-hand": ("uxm", (N78, LTE2), {"drop": "cell-off"}),
}


class TestAssistedBaseStations(BaseStationContract):
    @pytest.fixture(params=CASES)
    def rig(self, request):
        model, configurations, settings = CASES[request.param]
        with assisted_box(model, *configurations, opened=False, **settings) as box:
            yield box.for_contract(configurations)


class TestEndc(DualUplinkContract):
    @pytest.fixture(params=[("mt8000a", {"anchor": True}), ("uxm", SAVED)], ids=["mt8000a", "uxm"])
    def rig(self, request):
        model, settings = request.param
        with assisted_box(model, LTE2, N78, opened=False, paired=True, last_user=1, **settings) as box:
            emissions, single = box.rig.world.phone.emissions, box.for_contract(())
            yield DualUplinkRig(
                **{name: getattr(single, name) for name in ("station", "loss_db", "rf_is_on", "power_cycle")},
                primary=LTE2,
                secondary=N78,
                transmitted_w=lambda: box.look(lambda: (emissions.present_w_on(0), emissions.present_w_on(1))),
                lose_secondary=lambda: box.look(box.simulator.lose_secondary),
            )
