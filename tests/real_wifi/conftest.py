"""The real hostapd, wpa_supplicant and iperf3, in a guest. `.ci/wifi` builds it and names its folder."""

import os
from pathlib import Path

import pytest

from tests.real_wifi.guest import Guest

_FOLDER = os.environ.get("TAS_WIFI_GUEST")
collect_ignore_glob = [] if _FOLDER else ["test_*.py"]


@pytest.fixture(scope="session")
def guest():
    with Guest(Path(_FOLDER)) as running:
        yield running
