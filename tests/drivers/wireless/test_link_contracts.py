import pytest

from tas_bench.testing import AccessPointContract, TrafficSourceContract
from tests.drivers.wireless.link_rig import link


@pytest.fixture(params=["hostapd", "rs-cmw-wlan", "rs-cmw-wlan 3.7", "rs-cmw-bluetooth"])
def rig(request):
    with link(request.param) as made:
        yield made.for_contract()


class TestAccessPoints(AccessPointContract):
    pass


class TestTrafficSources(TrafficSourceContract):
    pass
