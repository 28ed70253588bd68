"""Whole hunts, through the command and through Python."""

import json
from types import SimpleNamespace

import pytest

import tas_bench
from tas_bench._api import hunting
from tas_bench._base import workers
from tas_bench._cli.main import main
from tas_bench._hunt.inventing import LONGEST_SEQUENCE_S, survey
from tas_bench._hunt.searching import _Batch, _Worker, search
from tas_simulators.algorithms.sound import Reserve
from tas_simulators.bare_phone import BarePhone
from tests.bench.hunt.test_playing import space_of
from tests.campaign import EXAMPLES, device_of

pytestmark = pytest.mark.slow

TWO_ROWS = ("lte2-a1-body", "lte7-a1-body")


def test_a_finding_is_a_scenario_that_fails_the_phone_under_run(tmp_path, capsys):
    table, phone = str(EXAMPLES / "module.csv"), ("--sim-algorithm", "forgets-on-return")
    assert main(["hunt", table, *phone, "--out", str(tmp_path), "--trials", "40", "--seed", "1", "--json"]) == 1
    found = json.loads(capsys.readouterr().out)
    assert (found["max_ratio"] > 1.1, found["trials"], found["simulated"]) == (True, 40, True)
    assert (tmp_path / "worst.png").read_bytes().startswith(b"\x89PNG")
    again = ["run", table, "--bench", "sim", "--scenario", found["script"], "--seed", "2"]
    assert main([*again, *phone, "--out", str(tmp_path / "again")]) == 1
    assert main(["hunt", table, *phone, "--out", str(tmp_path)]) == 2
    assert "worst.py exists already" in capsys.readouterr().err


def test_a_sound_class_of_the_tests_own_is_not_accused_and_no_proof_is_claimed(tmp_path):
    class Mine(Reserve):
        pass

    found = tas_bench.hunt(device_of(*TWO_ROWS), Mine, out=tmp_path, trials=16, seed=1, procedure="fcc", quiet=True)
    assert (found.exceeded, found.rows_tried, found.procedure) == (False, 2, "fcc")
    assert found.max_ratio == pytest.approx(0.755, abs=0.02)
    assert "does not prove" in repr(found)


def test_an_algorithm_that_breaks_is_named_with_the_steps_that_broke_it(tmp_path):
    class Brittle(Reserve):
        def transmit(self, now_s, requests):
            return [] if now_s > 700 else super().transmit(now_s, requests)

    with pytest.raises(tas_bench.ScenarioError, match=r"one power for each request.*worst\.py holds the steps"):
        tas_bench.hunt(device_of(*TWO_ROWS), Brittle, out=tmp_path, trials=8, quiet=True)
    assert "request_maximum" in (tmp_path / "worst.py").read_text(encoding="utf-8")


def test_the_trials_do_not_depend_on_the_number_of_cores(monkeypatch):
    space = space_of(fcc=True)

    def best_with(cores):
        monkeypatch.setattr(workers, "core_count", lambda: cores)
        *_, tally = search(
            space, lambda: BarePhone(space.device, "forgets-at-band", space.windows_s), 5, 24, lambda _: 1e9
        )
        return tally.best, tally.played_s

    assert best_with(1) == best_with(2)


def test_a_long_survey_leaves_every_second_trial_to_the_other_moves_and_skips_nothing():
    space, news = space_of(fcc=True), []
    worker = _Worker(space, lambda: BarePhone(space.device, "flat-cap", space.windows_s))
    worker(_Batch(1, range(30, 40)), news.append)
    surveyed = list(survey(space, LONGEST_SEQUENCE_S))
    assert [each for each in news[:-1] if each in surveyed] == list(filter(space.route, surveyed[30:36]))


@pytest.mark.parametrize(("reading_s", "left_s"), [(6, 24), (100, 15)])
def test_the_time_to_read_the_table_is_part_of_the_budget(monkeypatch, tmp_path, reading_s, left_s):
    monkeypatch.setattr(hunting, "RealClock", lambda: SimpleNamespace(now_s=lambda: reading_s))
    monkeypatch.setattr(hunting.Hunter, "hunt", lambda self, budget_s, trials: budget_s)
    assert tas_bench.hunt(EXAMPLES / "module.csv", "reserve", out=tmp_path, quiet=True) == left_s


@pytest.mark.parametrize(
    "words", [["--budget", "0s"], ["--trials", "0"], ["--seed", "-1"], ["--sim-algorithm", "none"]]
)
def test_a_bad_option_is_refused_before_anything_is_written(tmp_path, words):
    start = ["hunt", str(EXAMPLES / "module.csv"), "--sim-algorithm", "reserve", "--out", str(tmp_path / "out")]
    assert main([*start, *words]) == 2
    assert not (tmp_path / "out").exists()
