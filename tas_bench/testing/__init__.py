"""For the authors of drivers: scripted exchanges, replay of a traffic log, and a contract suite for each role."""

import pytest

pytest.register_assert_rewrite(
    "tas_bench.testing.base_station_contract",
    "tas_bench.testing.device_control_contract",
    "tas_bench.testing.dual_uplink_contract",
    "tas_bench.testing.meter_contract",
    "tas_bench.testing.sar_contract",
    "tas_bench.testing.traffic_contract",
)

from tas_bench.testing._harness import make_driver, scripted  # noqa: E402
from tas_bench.testing._replay import Replay, replay  # noqa: E402
from tas_bench.testing.base_station_contract import BaseStationContract, BaseStationRig  # noqa: E402
from tas_bench.testing.device_control_contract import DeviceControlContract  # noqa: E402
from tas_bench.testing.dual_uplink_contract import DualUplinkContract, DualUplinkRig  # noqa: E402
from tas_bench.testing.meter_contract import MeterContract  # noqa: E402
from tas_bench.testing.sar_contract import (  # noqa: E402
    ExternalSarContract,
    ProbeContract,
    ProbeRig,
    RobotContract,
    RobotRig,
)
from tas_bench.testing.traffic_contract import AccessPointContract, TrafficRig, TrafficSourceContract  # noqa: E402

__all__ = [
    "AccessPointContract",
    "BaseStationContract",
    "BaseStationRig",
    "DeviceControlContract",
    "DualUplinkContract",
    "DualUplinkRig",
    "ExternalSarContract",
    "MeterContract",
    "ProbeContract",
    "ProbeRig",
    "Replay",
    "RobotContract",
    "RobotRig",
    "TrafficRig",
    "TrafficSourceContract",
    "make_driver",
    "replay",
    "scripted",
]
