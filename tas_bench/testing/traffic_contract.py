"""What the drivers of every access point and every traffic source must do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pytest

from tas_bench._base.errors import InstrumentError
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call
from tas_bench._model.traffic_roles import AccessPoint, Flow, TrafficSource

_CELLULAR = {"technology": "LTE", "band": "2", "duplex": "FDD", "modulation": "QPSK", "frequency_mhz": 1880, "mode": ""}
_POLL_S = 0.5
_IDLE_AIRTIME = 0.03


@dataclass(frozen=True, kw_only=True)
class TrafficRig:
    """The drivers of one link, and a view of the device, simulated or real, that does not go through them."""

    access_point: Any
    """The driver, not yet open."""
    source: Any
    """The traffic source's driver, on the same clock. It may be the same one."""
    configurations: Sequence[Configuration]
    """Configurations that it can serve. The link is moved from each to the next."""
    device_frequency_mhz: Callable[[], float | None]
    """Where the device has joined, or None if it has not."""
    airtime: Callable[[], float]
    """The share of the next second or two in which the device sends. The call lets that time pass."""
    rf_is_on: Callable[[], bool]


def _connect(rig: TrafficRig, row: Configuration | None = None) -> None:
    rig.access_point.open()
    rig.source.open()
    rig.access_point.connect(Call(row or rig.configurations[0], 2.0))


def _flows(rig: TrafficRig, duration_s: float) -> list[Flow]:
    flows = []
    for _ in range(round(duration_s / _POLL_S)):
        rig.source.clock.sleep(_POLL_S)
        flows.append(rig.source.flow())
    return flows


class AccessPointContract:
    """The role's tests. Subclass it as `Test...`, with a fixture `rig` that gives a `TrafficRig`."""

    def test_it_says_what_it_can_do_without_any_io(self, rig: TrafficRig) -> None:
        point, rows = rig.access_point, rig.configurations
        assert point.role == "access-point"
        assert isinstance(point, AccessPoint)
        assert [point.cannot_call(row) for row in rows] == [None] * len(rows)
        assert all(point.keeps_link(row, row.model_copy(update={"state": "another"})) for row in rows)
        assert point.cannot_call(rows[0].model_copy(update={"frequency_mhz": rows[0].frequency_mhz + 0.5}))

    def test_it_refuses_another_kind_of_radio(self, rig: TrafficRig) -> None:
        cellular = rig.configurations[0].model_copy(update=_CELLULAR)
        assert rig.access_point.cannot_call(cellular)
        with pytest.raises(InstrumentError):
            _connect(rig, cellular)

    def test_the_device_follows_each_change_and_sends_there(self, rig: TrafficRig) -> None:
        _connect(rig)
        assert rig.device_frequency_mhz() == rig.configurations[0].frequency_mhz
        for source, target in pairwise(rig.configurations):
            rig.source.offer(0)
            began_s = rig.access_point.clock.now_s()
            rig.access_point.change(Call(target, 2.0))
            assert not rig.access_point.keeps_link(source, target) or rig.access_point.clock.now_s() - began_s < 5
            assert rig.access_point.is_connected()
            assert rig.device_frequency_mhz() == target.frequency_mhz
            rig.source.offer(0.5)
            assert rig.airtime() > 0.1

    def test_a_dropped_device_stays_away_until_it_is_brought_back(self, rig: TrafficRig) -> None:
        _connect(rig)
        for _ in range(2):
            rig.access_point.drop()
        assert not rig.access_point.is_connected()
        rig.access_point.clock.sleep(8)
        assert rig.device_frequency_mhz() is None
        for _ in range(2):
            rig.access_point.reconnect()
        assert rig.access_point.is_connected()
        rig.source.offer(0.5)
        assert rig.airtime() > 0.1

    def test_the_link_outlasts_a_reopening_and_not_make_safe(self, rig: TrafficRig) -> None:
        _connect(rig)
        rig.access_point.close()
        rig.access_point.open()
        assert rig.access_point.is_connected()
        for _ in range(2):
            rig.access_point.make_safe()
            assert not rig.rf_is_on()
        assert not rig.access_point.is_connected()


class TrafficSourceContract:
    """The role's tests. Subclass it as `Test...`, with a fixture `rig` that gives a `TrafficRig`."""

    def test_it_feeds_its_access_point(self, rig: TrafficRig) -> None:
        assert isinstance(rig.source, TrafficSource)
        assert rig.source.feeds(rig.access_point.context.name)

    def test_airtime_follows_the_load_and_no_load_is_no_traffic(self, rig: TrafficRig) -> None:
        _connect(rig)
        airtimes = []
        for load in (0.6, 0.3):
            assert rig.source.offer(load) == pytest.approx(load, rel=0.1)
            airtimes.append(rig.airtime())
        assert airtimes[0] / airtimes[1] == pytest.approx(2, rel=0.25)
        assert rig.source.offer(0) < _IDLE_AIRTIME
        assert rig.airtime() < _IDLE_AIRTIME
        assert rig.source.flow() == Flow()
        for load in (-0.1, 1.1, float("nan")):
            with pytest.raises(InstrumentError):
                rig.source.offer(load)

    def test_it_counts_what_arrives_or_nothing(self, rig: TrafficRig) -> None:
        _connect(rig)
        load = rig.source.offer(0.5)
        flows = _flows(rig, 5)
        assert not any(flow.trouble for flow in flows)
        if counted_s := sum(flow.duration_s for flow in flows):
            assert 3 <= counted_s <= 7
            assert sum(flow.load * flow.duration_s for flow in flows) / counted_s == pytest.approx(load, rel=0.1)

    def test_the_load_outlasts_a_reopening_and_not_make_safe(self, rig: TrafficRig) -> None:
        _connect(rig)
        rig.source.offer(0.5)
        rig.source.close()
        rig.source.open()
        _flows(rig, 3)
        assert rig.airtime() > 0.1
        rig.source.make_safe()
        _flows(rig, 1)
        assert rig.airtime() < _IDLE_AIRTIME
