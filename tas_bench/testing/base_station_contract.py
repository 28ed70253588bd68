"""What every base station's driver must do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pytest

from tas_bench._base.errors import InstrumentError
from tas_bench._base.units import db_to_ratio, w_to_dbm
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import BaseStation, Call

_SETTLING_S = 1.0
_ACCURACY_DB = 0.15
_LONGEST_OUTAGE_S = 15.0


@dataclass(frozen=True, kw_only=True)
class BaseStationRig:
    """A driver, and a view of the simulated instrument and device behind it. The device obeys every request."""

    station: Any
    """The driver, not yet open, on the simulator's clock."""
    configurations: Sequence[Configuration]
    """Configurations that it can call. The call is moved from each to the next; the first must have closed-loop power
    control.
    """
    loss_db: float
    """The true loss from the antenna port to the instrument."""
    transmitted_w: Callable[[], float]
    """The device's frame-averaged power now."""
    rf_is_on: Callable[[], bool]
    lose_call: Callable[[], object]
    power_cycle: Callable[[], object]
    """Return the instrument to its power-on settings."""


def _call(rig: BaseStationRig, row: Configuration, below_max_db: float | None = 8.0) -> Call:
    return Call(row, rig.loss_db, None if below_max_db is None else row.p_max_nom_w / db_to_ratio(below_max_db))


def _connect(rig: BaseStationRig) -> float:
    rig.station.open()
    return float(rig.station.connect(_call(rig, rig.configurations[0])))


def _assert_sends(rig: BaseStationRig, power_w: float) -> None:
    rig.station.clock.sleep(_SETTLING_S)
    assert rig.station.is_connected()
    assert w_to_dbm(rig.transmitted_w()) == pytest.approx(w_to_dbm(power_w), abs=_ACCURACY_DB)


class BaseStationContract:
    """The role's tests. Subclass it as `Test...`, with a fixture `rig` that gives a `BaseStationRig`."""

    def test_it_says_what_it_can_do_without_any_io(self, rig: BaseStationRig) -> None:
        station, rows = rig.station, tuple(rig.configurations)
        assert station.role == "base-station"
        assert isinstance(station, BaseStation)
        assert [station.cannot_call(row) for row in rows] == [None] * len(rows)
        assert not any(station.cannot_change(source, target) for source, target in pairwise(rows))
        assert all(isinstance(step, str) for step in station.operator_steps(rows, True))

    def test_it_refuses_a_duty_cycle_that_it_cannot_make(self, rig: BaseStationRig) -> None:
        rig.station.open()
        for row in rig.configurations:
            impossible = row.model_copy(update={"duty_cycle": 0.01})
            assert rig.station.cannot_call(impossible)
            with pytest.raises(InstrumentError):
                rig.station.connect(_call(rig, impossible))
        assert not rig.rf_is_on()

    def test_it_can_be_opened_and_closed_again_and_again(self, rig: BaseStationRig) -> None:
        rig.station.close()
        identity = rig.station.open()
        assert identity.model
        assert rig.station.open() == identity
        assert not rig.station.is_connected()
        rig.station.make_safe()
        rig.station.close()
        rig.station.close()

    def test_the_phone_sends_what_the_driver_says_it_asked_for(self, rig: BaseStationRig) -> None:
        rig.station.open()
        for row in rig.configurations:
            _assert_sends(rig, rig.station.connect(_call(rig, row)))
            for below_max_db in (3.0, 6.5, 14.0):
                wanted_w = row.p_max_nom_w / db_to_ratio(below_max_db)
                requested_w = rig.station.request(wanted_w)
                assert w_to_dbm(requested_w) == pytest.approx(w_to_dbm(wanted_w), abs=1.001)
                _assert_sends(rig, requested_w)
            assert rig.station.request(None) == row.p_max_nom_w
            _assert_sends(rig, row.p_max_nom_w)

    def test_a_request_under_its_range_gives_its_lowest(self, rig: BaseStationRig) -> None:
        _connect(rig)
        lowest_w = rig.station.request(1e-15)
        assert 1e-15 < lowest_w <= 1e-3
        assert rig.station.request(0.0) == lowest_w

    def test_it_moves_a_live_call(self, rig: BaseStationRig) -> None:
        _connect(rig)
        for number, row in enumerate(rig.configurations[1:]):
            began_s = rig.station.clock.now_s()
            requested_w = rig.station.change(_call(rig, row, None if number % 2 else 6.0))
            assert rig.station.is_connected()
            assert rig.station.clock.now_s() - began_s < _LONGEST_OUTAGE_S
            _assert_sends(rig, requested_w)
        rig.station.make_safe()
        assert not rig.rf_is_on()

    def test_a_change_of_loss_alone_shifts_the_closed_loop_at_once(self, rig: BaseStationRig) -> None:
        requested_w = _connect(rig)
        call, began_s = _call(rig, rig.configurations[0]), rig.station.clock.now_s()
        assert rig.station.change(Call(call.configuration, call.loss_db + 3, call.request_w)) == requested_w
        assert rig.station.clock.now_s() - began_s < _SETTLING_S
        _assert_sends(rig, requested_w / db_to_ratio(3))

    def test_a_drop_is_silent_and_short_and_the_last_request_returns(self, rig: BaseStationRig) -> None:
        rig.station.open()
        for row in rig.configurations:
            rig.station.connect(_call(rig, row, None))
            requested_w = rig.station.request(row.p_max_nom_w / 4)
            began_s = rig.station.clock.now_s()
            for _ in range(2):  # The runner repeats an operation after a fault of the link.
                rig.station.drop()
                assert not rig.station.is_connected()
            rig.station.clock.sleep(_SETTLING_S)
            assert rig.transmitted_w() == 0
            for _ in range(2):
                rig.station.reconnect()
            assert rig.station.clock.now_s() - began_s < _LONGEST_OUTAGE_S
            _assert_sends(rig, requested_w)

    def test_it_sees_a_lost_call_and_will_not_move_it(self, rig: BaseStationRig) -> None:
        _connect(rig)
        rig.lose_call()
        assert not rig.station.is_connected()
        for row in rig.configurations[1:2]:
            with pytest.raises(InstrumentError):
                rig.station.change(_call(rig, row))
        _assert_sends(rig, _connect(rig))

    def test_the_call_outlives_the_link(self, rig: BaseStationRig) -> None:
        requested_w = _connect(rig)
        rig.station.close()
        rig.station.open()
        _assert_sends(rig, requested_w)
        _assert_sends(rig, rig.station.request(requested_w / 2))

    def test_it_connects_again_after_a_power_cycle(self, rig: BaseStationRig) -> None:
        _connect(rig)
        rig.power_cycle()
        rig.station.open()
        assert not rig.station.is_connected()
        _assert_sends(rig, _connect(rig))

    def test_a_driver_that_knows_of_no_call_still_turns_rf_off(self, rig: BaseStationRig) -> None:
        _connect(rig)
        assert rig.rf_is_on()
        rig.station.close()
        # As after a crash, when a new process resumes the run.
        successor = type(rig.station)(rig.station.settings, rig.station.context)
        try:
            successor.open()
            for _ in range(2):
                successor.make_safe()
                assert not rig.rf_is_on()
                assert rig.transmitted_w() == 0
        finally:
            successor.close()
