"""Where the level check needs a person, it is repeated once, at the end of each cabling."""

import json

import pytest

from tas_bench._base.errors import OperatorError
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import resume_run
from tas_bench._storage.verifying import verify
from tests.campaign import device_of, run_on, simulated
from tests.planning import join_runs

pytestmark = pytest.mark.slow

DEVICE = device_of("lte2-a1-body")


def tas_by_hand(bench_file):
    del bench_file["instruments"]["phone"]["tas_off"], bench_file["instruments"]["phone"]["tas_on"]
    bench_file["run"]["aperture_s"] = 0.5


def bench_with(**options):
    return simulated(DEVICE, robot=None, changes=tas_by_hand, **options)


def reported(folder):
    return [test.verdict for test in join_runs([folder]).tests if test.attempts]


def test_a_loss_that_arises_after_the_first_check_undoes_the_passes_of_its_cabling(tmp_path):
    with bench_with(algorithm="no-tas", faults=["unknown-loss,db=3,at=0"]) as bench:
        summary = run_on(bench, tmp_path, "startup-a", "startup-b")
    assert [[attempt.verdict for attempt in test.attempts] for test in summary.tests] == [["pass", "invalid"]] * 2
    assert "level check after the test failed" in summary.tests[0].reasons[0]
    assert (summary.verdict, summary.finished) == ("invalid", True)
    assert not verify(tmp_path).differences
    assert reported(tmp_path) == ["invalid"] * 2


def test_a_test_that_is_undone_is_carried_out_again_with_a_new_level_check(tmp_path):
    with bench_with(algorithm="no-tas", faults=["unknown-loss,db=3,at=0"], retries=2) as bench:
        ask, actions = bench.operator.ask, []

        def mend_after_the_closing_check(prompt):
            actions.append(prompt.action)
            if actions.count("tas-on") == 2:
                bench.world.paths.cable_db = 0.8
            return ask(prompt)

        bench.operator.ask = mend_after_the_closing_check
        [test] = run_on(bench, tmp_path, "startup-a").tests
    assert [attempt.verdict for attempt in test.attempts] == ["pass", "invalid", "fail"]


def test_a_pass_stands_only_once_somebody_has_come_for_the_closing_check(tmp_path):
    with bench_with() as bench:
        ask = bench.operator.ask

        def nobody(prompt):
            if len(bench.operator.prompts) == 2:
                raise OperatorError("nobody answered")
            return ask(prompt)

        bench.operator.ask = nobody
        summary = run_on(bench, tmp_path, "startup-a")
        assert (summary.verdict, summary.tests[0].verdict, summary.finished) == ("invalid", "invalid", False)
        assert "closing level check" in summary.stopped_because
        assert not verify(tmp_path).differences and reported(tmp_path) == ["invalid"]
        bench.operator.ask = ask
        summary = resume_run(tmp_path, RunOptions(), bench=bench)
    assert (summary.verdict, summary.finished, len(summary.tests[0].attempts)) == ("pass", True, 1)
    assert not summary.unsafe and not verify(tmp_path).differences and reported(tmp_path) == ["pass"]

    stored = json.loads((path := tmp_path / "summary.json").read_text())
    [level] = stored["closing_checks"][0]["levels"]
    assert level["measured_w"] == pytest.approx(DEVICE.configurations[0].p_max_nom_w, rel=0.01)
    level["measured_w"] /= 2
    path.write_text(json.dumps(stored))
    assert "does not pass with the closing level check" in verify(tmp_path).differences[0]
