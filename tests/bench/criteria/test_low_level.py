"""A level check that reads low may be loss which hides part of the power."""

from types import SimpleNamespace

import numpy as np
import pytest

from tas_bench._criteria.judge import judge
from tas_bench._model import record
from tas_bench._model.thresholds import Thresholds
from tas_bench._storage.attempt_reader import open_attempt
from tests.bench.criteria.made_up import finished, row
from tests.bench.criteria.meddling import capped, phone
from tests.campaign import device_of

pytestmark = pytest.mark.slow

TOLERANCE = 10**0.1


def flat(share):
    return phone(lambda _, request: capped(request, share))


def test_a_phone_over_its_limit_does_not_pass_behind_a_loss_that_the_level_check_allows(attempt, tmp_path):
    test = attempt("startup-a", algorithm=flat(1.04 * TOLERANCE), faults=["unknown-loss,db=0.4"])
    assert test.verdict == "invalid" and "read 0.40 dB low" in test.reasons[0]
    assert (test.max_ratio, test.worst_ratio) == pytest.approx((1.04 / 10**0.04, 1.04), rel=0.002)

    with open_attempt(tmp_path / "run" / test.file) as stored:
        header = stored.header.model_copy(update={"thresholds": Thresholds()})
        by_the_old_rules = judge(SimpleNamespace(header=header, events=stored.events, blocks=stored.blocks))
    assert by_the_old_rules.verdict == "pass"
    assert any("should have failed" in warning for warning in by_the_old_rules.warnings)


def test_a_phone_at_its_nominal_limit_passes_though_its_maximum_is_at_the_low_end_of_its_tolerance(attempt):
    def weaken(bench):
        bench.world.phone.transmitter.maximum_w = lambda row, modulation: row.p_max_nom_w / 10**0.095

    test = attempt("startup-a", meddle=weaken, algorithm=flat(1.0))
    assert (test.verdict, test.worst_ratio) == ("pass", pytest.approx(10**-0.005, rel=0.002))


def test_a_low_level_widens_only_the_row_that_had_it(attempt):
    device = device_of("lte2-a1-body", "lte66-a2-body", "lte2-a2-body")
    rows = {row.name: row for row in device.configurations}
    rows["lte2-a2-body"] = rows["lte2-a2-body"].model_copy(update={"tolerance_db": 0.1})

    def lose(bench):
        bench.instruments["meter-A1"].extra_loss_db = 0.9

    device = device.model_copy(update={"configurations": tuple(rows.values())})
    test = attempt("antenna", device, lose, algorithm=flat(1.0))
    assert (test.verdict, test.worst_ratio) == ("pass", pytest.approx(10**-0.01, rel=0.005))


def test_bounds_that_differ_by_the_calls_duty_cycle_say_so():
    tdd = row("a", tolerance_db=1.0).model_copy(update={"duty_cycle": 0.633})
    check = record.LevelCheck(time_s=-1, configuration="a", measured_w=0.2 * 0.6 / 0.633, duty_share=0.6 / 0.633)
    result = judge(finished([tdd], 1.0, {"A1": (np.arange(800.0), np.full(800, 0.09))}, [check]))
    (note,) = result.found("note")
    assert note.code == "bounds-differ" and "duty cycle of 60.0%, where the table has 63.3%" in note.text
    assert "missing" not in note.text
