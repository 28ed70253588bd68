import pytest

from tas_bench.testing import BaseStationContract
from tests.drivers.base_stations import call_rig as rows
from tests.drivers.base_stations.call_rig import LTE2, WCDMA2, call_box

CASES = {
    "cmw500": ("cmw", (LTE2, rows.LTE2_64QAM, rows.LTE41, WCDMA2, rows.WCDMA4, rows.GSM850, rows.GSM1900), {}),
    "cmw500-packets": ("cmw", (rows.LTE7, rows.GPRS900, WCDMA2, rows.EGPRS1800, LTE2), {"lte_drop": "release"}),
    "cmx500": ("cmx", (rows.N25, rows.N25_BPSK, rows.N78, rows.LTE41, rows.LTE2_64QAM), {}),
    "cmx500-ue": ("cmx", (LTE2, rows.N78), {"ue_id": "1", "nr_lte_mobility": "redirection"}),
    "template": ("template", (LTE2, rows.LTE2_64QAM, rows.LTE7, rows.LTE41), {}),
}  # fmt: skip


class TestBaseStations(BaseStationContract):
    @pytest.fixture(params=CASES)
    def rig(self, request):
        model, configurations, settings = CASES[request.param]
        with call_box(model, *configurations, opened=False, **settings) as box:
            yield box.for_contract(configurations)
