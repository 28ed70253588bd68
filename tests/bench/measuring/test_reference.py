import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._measuring.sar.reference import Levels, find_link_loss_db
from tests.rig import row


class Link:
    """A phone that gives 10 W/kg for each watt."""

    def __init__(self, configuration, true_db, closed_loop=True, error_db=0.0):
        self.row, self.true_db, self.closed_loop, self.error_db = configuration, true_db, closed_loop, error_db
        self.assumed = [30.0]

    def request(self, power_w):
        self.request_w = power_w
        return power_w or self.row.p_max_nom_w

    def assume_loss(self, loss_db):
        self.assumed.append(loss_db)

    def read(self):
        shift_db = round(self.true_db - self.assumed[-1], 1) if self.closed_loop else self.error_db
        return 10 * min(self.row.p_max_nom_w, (self.request_w or math.inf) * 10 ** (shift_db / 10))


@settings(derandomize=True, deadline=None)
@given(st.floats(8, 54), st.floats(-3, 8))
def test_finds_the_loss(true_db, gap_db):
    link = Link(row(p_limit_nom_dbm=23.5 - gap_db), true_db)
    assert find_link_loss_db(link, link.read, link.row, 30) == link.assumed[-1] == pytest.approx(true_db, abs=0.16)


@pytest.mark.parametrize("error_db", [0, -1.5, 1.0, 5.0])
def test_an_open_loop_keeps_the_guess(error_db):
    link = Link(row(), 40, closed_loop=False, error_db=error_db)
    assert find_link_loss_db(link, link.read, link.row, 30) == link.assumed[-1] == 30
    assert max(link.assumed) <= 55


def test_no_signal_keeps_the_guess():
    link = Link(row(), 40)
    assert find_link_loss_db(link, lambda: -1e-4, link.row, 30) == 30


@pytest.mark.parametrize(("reading", "reference"), [(1.0, 1.25), (2.0, 1.5)])
def test_the_reference_is_corrected_for_the_request_and_is_the_lower_way(reading, reference):
    limit_is_half = row(p_max_nom_dbm=20 + 10 * math.log10(2), p_limit_nom_dbm=20)
    assert Levels(limit_is_half, 3.0, reading, requested_w=0.08).reference_w_per_kg == pytest.approx(reference)
