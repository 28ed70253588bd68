"""What a base station that can add a second uplink must do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pytest

from tas_bench._base.errors import InstrumentError
from tas_bench._base.units import db_to_ratio, w_to_dbm
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call, DualUplinkStation

_SETTLING_S = 2.0
_ACCURACY_DB = 0.15
_LONGEST_OUTAGE_S = 15.0


@dataclass(frozen=True, kw_only=True)
class DualUplinkRig:
    """A driver, and a view of the simulated instrument and device behind it. The device obeys every request."""

    station: Any
    """The driver, not yet open, on the simulator's clock."""
    primary: Configuration
    secondary: Configuration
    loss_db: float
    """The true loss from each antenna port to the instrument."""
    transmitted_w: Callable[[], tuple[float, float]]
    """The frame-averaged power of the primary and of the secondary leg now."""
    rf_is_on: Callable[[], bool]
    lose_secondary: Callable[[], object]
    power_cycle: Callable[[], object]
    """Return the instrument to its power-on settings."""


def _connect(rig: DualUplinkRig, secondary_extra_loss_db: float = 0.0) -> tuple[float, float]:
    rig.station.open()
    primary_w, secondary_w = rig.station.connect_pair(
        Call(rig.primary, rig.loss_db, rig.primary.p_max_nom_w / 4),
        Call(rig.secondary, rig.loss_db + secondary_extra_loss_db, rig.secondary.p_max_nom_w / 20),
    )
    return primary_w, secondary_w


def _assert_sends(rig: DualUplinkRig, primary_w: float, secondary_w: float) -> None:
    rig.station.clock.sleep(_SETTLING_S)
    assert (rig.station.is_connected(), rig.station.is_secondary_connected()) == (primary_w > 0, secondary_w > 0)
    assert rig.transmitted_w() == pytest.approx((primary_w, secondary_w), rel=db_to_ratio(_ACCURACY_DB) - 1)


class DualUplinkContract:
    """The role's tests. Subclass it as `Test...`, with a fixture `rig` that gives a `DualUplinkRig`.

    Also pass `BaseStationContract`.
    """

    def test_it_says_what_it_can_pair_without_any_io(self, rig: DualUplinkRig) -> None:
        assert isinstance(rig.station, DualUplinkStation)
        assert rig.station.cannot_pair(rig.primary, rig.secondary) is None
        assert rig.station.cannot_pair(rig.primary, rig.secondary.model_copy(update={"duty_cycle": 0.01}))

    def test_each_leg_follows_its_own_requests(self, rig: DualUplinkRig) -> None:
        primary_w, secondary_w = _connect(rig)
        assert primary_w == pytest.approx(rig.primary.p_max_nom_w / 4, rel=0.13)
        assert secondary_w == pytest.approx(rig.secondary.p_max_nom_w / 20, rel=0.13)
        _assert_sends(rig, primary_w, secondary_w)
        assert rig.station.request_secondary(None) == rig.secondary.p_max_nom_w
        _assert_sends(rig, primary_w, rig.secondary.p_max_nom_w)
        _assert_sends(rig, rig.station.request(1e-4), rig.secondary.p_max_nom_w)
        _assert_sends(rig, rig.station.request(None), rig.secondary.p_max_nom_w)
        _assert_sends(rig, rig.primary.p_max_nom_w, rig.station.request_secondary(1e-4))

    def test_each_leg_has_its_own_loss(self, rig: DualUplinkRig) -> None:
        primary_w, secondary_w = _connect(rig, secondary_extra_loss_db=3)
        _assert_sends(rig, primary_w, secondary_w / db_to_ratio(3))

    def test_the_secondary_goes_and_returns_while_the_primary_stays(self, rig: DualUplinkRig) -> None:
        primary_w, _ = _connect(rig)
        for request_w in (rig.secondary.p_max_nom_w / 2, None):
            secondary_w, began_s = rig.station.request_secondary(request_w), rig.station.clock.now_s()
            for _ in range(2):  # The runner repeats an operation after a fault of the link.
                rig.station.drop_secondary()
            _assert_sends(rig, primary_w, 0)
            for _ in range(2):
                rig.station.reconnect_secondary()
            assert rig.station.clock.now_s() - began_s < _LONGEST_OUTAGE_S
            _assert_sends(rig, primary_w, secondary_w)

    def test_a_drop_ends_both_legs_and_both_return(self, rig: DualUplinkRig) -> None:
        requested_w = _connect(rig)
        rig.station.drop()
        _assert_sends(rig, 0, 0)
        rig.station.reconnect()
        _assert_sends(rig, *requested_w)

    def test_it_sees_the_loss_of_the_secondary_alone(self, rig: DualUplinkRig) -> None:
        primary_w, secondary_w = _connect(rig)
        rig.lose_secondary()
        _assert_sends(rig, primary_w, 0)
        rig.station.reconnect_secondary()
        _assert_sends(rig, primary_w, secondary_w)

    def test_it_reports_the_caps_of_both_legs_and_none_hides_the_maximum(self, rig: DualUplinkRig) -> None:
        _connect(rig)
        caps = rig.station.power_caps()
        bursts_w = {"primary": rig.primary.p_max_nom_w / rig.primary.duty_cycle}
        bursts_w["secondary"] = rig.secondary.p_max_nom_w / rig.secondary.duty_cycle
        assert {cap.scope for cap in caps} >= set(bursts_w)
        bursts_w["total"] = sum(bursts_w.values())
        assert all(cap.burst_dbm is None or cap.burst_dbm >= w_to_dbm(bursts_w[cap.scope]) for cap in caps)

    def test_the_pair_outlives_the_link_and_is_made_again_after_a_power_cycle(self, rig: DualUplinkRig) -> None:
        requested_w = _connect(rig)
        rig.station.close()
        rig.station.open()
        _assert_sends(rig, *requested_w)
        rig.power_cycle()
        _assert_sends(rig, *_connect(rig))
        rig.station.make_safe()
        assert not rig.rf_is_on()
        assert rig.transmitted_w() == (0, 0)

    def test_a_single_call_after_a_pair_has_one_leg(self, rig: DualUplinkRig) -> None:
        _connect(rig)
        for row in (rig.primary, rig.secondary):
            _assert_sends(rig, rig.station.connect(Call(row, rig.loss_db, row.p_max_nom_w / 4)), 0)
        with pytest.raises(InstrumentError):
            rig.station.request_secondary(None)
        _assert_sends(rig, *_connect(rig))
