import json
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

from tas_bench import load_device, plan
from tas_bench._storage.run_folder import locked
from tests.bench.campaign.commands import rehearse, summary_in, tas_bench
from tests.campaign import EXAMPLES
from tests.planning import KINDS

pytestmark = pytest.mark.slow


def samples_in(folder, index=0):
    with h5py.File(folder / summary_in(folder)["tests"][index]["file"]) as file:
        return np.array([file["conducted/A1/time_s"], file["conducted/A1/power_w"]]), file["requests/power_w"][()]


def test_the_example_module_passes_tests_of_all_ten_kinds(out):
    assert tas_bench("run", EXAMPLES / "module.csv", "--bench", "sim", "--out", out, "--seed", 7) == 0
    summary = summary_in(out)
    assert [summary[key] for key in ("verdict", "campaign_verdict", "simulated", "seed")] == ["pass", "pass", True, 7]
    assert {test["kind"] for test in summary["tests"]} == set(KINDS)
    assert {test["measurement"] for test in summary["tests"]} == {"conducted", "sar"}
    for test in summary["tests"]:
        assert 0.3 < test["max_ratio"] < 0.97 and test["duration_s"] > 500 and len(test["attempts"]) == 1
        assert test["reason"] and test["reasons"] == [] and (out / test["file"]).is_file()
    with (out / "traffic.jsonl").open() as traffic:
        messages = [json.loads(line) for line in traffic]
    assert {"rs-cmw500", "rs-nrp"} <= {message["driver"] for message in messages}
    assert all({"time_s", "instrument", "direction", "text"} <= set(message) for message in messages)
    assert tas_bench("verify", out) == 0


def test_the_same_seed_gives_the_same_samples_and_another_seed_another_sequence(table, tmp_path):
    for name, seed in (("first", 3), ("again", 3), ("other", 4)):
        rehearse(table, tmp_path / name, "--seed", seed, only="random")
    first, again, other = (samples_in(tmp_path / name) for name in ("first", "again", "other"))
    assert np.array_equal(first[0], again[0])
    assert len(first[1]) == 150 and not np.array_equal(first[1], other[1])


def test_a_failure_shows_while_the_test_runs_to_its_end_and_is_not_retried(table, out, capsys):
    assert rehearse(table, out, "--sim-algorithm", "no-tas") == 1
    shown = capsys.readouterr()
    assert shown.out == ""
    assert shown.err.index("The test runs to its end") < shown.err.index("request 17.5 dBm")
    (test,) = summary_in(out)["tests"]
    assert len(test["attempts"]) == 1 and samples_in(out)[0][0, -1] > 800
    assert test["max_ratio"] == pytest.approx(10**0.2, rel=2e-3)


def test_an_invalid_attempt_is_kept_and_retried(table, out):
    assert rehearse(table, out, "--sim-fault", "lost-call,at=100") == 0
    (test,) = summary_in(out)["tests"]
    assert [attempt["verdict"] for attempt in test["attempts"]] == ["invalid", "pass"]
    assert test["file"] == test["attempts"][1]["file"] and (out / test["attempts"][0]["file"]).is_file()


def test_retries_run_out_the_run_goes_on_and_resume_tries_again_only_if_asked(table, out):
    assert rehearse(table, out, "--sim-fault", "lost-call,at=20,attempts=all", only="startup-a,drop") == 3
    assert tas_bench("resume", out) == 3
    assert [len(test["attempts"]) for test in summary_in(out)["tests"]] == [3, 3]
    assert tas_bench("resume", out, "--retry") == 3
    assert [len(test["attempts"]) for test in summary_in(out)["tests"]] == [6, 6]
    assert tas_bench("verify", out) == 0


@pytest.mark.parametrize(
    "fault", ["lost-call,at=500", "refuse:cmw500,at=500,for=900", "refuse:meter-A1,at=500,for=900"]
)
def test_a_proven_failure_stands_when_the_attempt_then_breaks(table, out, fault):
    assert rehearse(table, out, "--sim-algorithm", "no-tas", "--sim-fault", fault) == 1
    (attempt,) = summary_in(out)["tests"][0]["attempts"]
    assert attempt["status"] != "completed"


def test_a_stalled_call_box_costs_no_sample(table, out):
    assert rehearse(table, out, "--sim-fault", "silence:cmw500,at=200,for=40") == 0
    assert np.diff(samples_in(out)[0][0]) == pytest.approx(0.06)


def test_part_of_the_plan_never_claims_the_campaign(table, out):
    assert rehearse(table, out) == 0
    summary = summary_in(out)
    assert (summary["verdict"], summary["campaign_verdict"], summary["finished"]) == ("pass", "invalid", True)
    assert len(summary["not_run"]) == 6 and "--only startup-a" in summary["not_run"][0]["why"]


@pytest.mark.parametrize(("only", "also_named"), [(None, ""), ("startup-b", "--only startup-b ")])
def test_a_test_left_out_names_the_options_as_they_were_given(table, out, only, also_named):
    test_id = next(test.id for test in plan(load_device(table)).tests if test.kind == "startup-a")
    assert rehearse(table, out, "--test", test_id, only=only) == 0
    reasons = {test["why"] for test in summary_in(out)["not_run"]}
    assert reasons == {f"Left out by {also_named}--test {test_id} --measurement conducted."}


def test_shards_share_out_the_tests(table, tmp_path):
    parts = []
    for part in ("1/2", "2/2"):
        assert rehearse(table, tmp_path / part[0], "--shard", part, only=None) == 0
        parts.append(summary_in(tmp_path / part[0]))
    assert sorted(test["kind"] for part in parts for test in part["tests"]) == sorted([*KINDS[:3], "drop"])
    assert {part["campaign_verdict"] for part in parts} == {"invalid"}


def test_fail_fast_leaves_the_rest_for_resume_and_junit_says_so(table, out, tmp_path):
    options = ("--sim-algorithm", "no-tas", "--fail-fast", "--junit", tmp_path / "junit.xml")
    assert rehearse(table, out, *options, only="startup-a,startup-b") == 1
    assert (len(summary_in(out)["tests"]), summary_in(out)["finished"]) == (1, False)
    assert len(ElementTree.parse(tmp_path / "junit.xml").findall(".//failure")) == 1
    assert tas_bench("resume", out) == 1
    assert [test["verdict"] for test in summary_in(out)["tests"]] == ["fail", "fail"]


def test_unattended_leaves_what_needs_a_person_for_resume(table, out):
    assert tas_bench("run", table, "--bench", "sim", "--out", out, "--only", "startup-a", "--unattended") == 3
    summary = summary_in(out)
    (left,) = (test for test in summary["not_run"] if test["chosen"])
    assert (left["measurement"], summary["tests"][0]["verdict"], summary["finished"]) == ("sar", "pass", False)
    assert "needs a person" in left["why"]
    assert tas_bench("resume", out) == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--only", "drops"], "did you mean 'drop'"),
        (["--only", "antenna"], "No antenna test"),
        (["--test", "nothing"], "has no test 'nothing'"),
        (["--seed", "-1"], "the seed must be"),
        (["--shard", "3/2"], "K from 1 to N"),
        (["--sim-algorithm", "reserv"], "did you mean 'reserve'"),
        (["--sim-fault", "stal"], "stall"),
        (["--scenario", "missing.py"], "missing.py: cannot be read"),
    ],
)
def test_bad_options_exit_with_2_and_leave_nothing(table, out, capsys, words, cause):
    assert rehearse(table, out, *words, only=None) == 2
    assert cause in capsys.readouterr().err
    assert not out.exists()


def test_an_unknown_driver_is_named_with_its_file(table, out, tmp_path, capsys):
    (tmp_path / "bench.toml").write_text('[instruments.box]\ndriver = "rs-cmw50"\n')
    assert tas_bench("run", table, "--bench", tmp_path / "bench.toml", "--out", out) == 2
    assert "bench.toml: instruments.box: unknown driver 'rs-cmw50'" in capsys.readouterr().err


def test_a_run_never_overwrites_another_and_a_lock_keeps_a_second_process_out(table, out, capsys):
    rehearse(table, out)
    before = (out / "summary.json").read_bytes()
    assert rehearse(table, out) == 2
    assert "already holds a run" in capsys.readouterr().err
    with locked(out):
        assert tas_bench("resume", out) == 2
    assert "another process" in capsys.readouterr().err
    assert tas_bench("resume", out) == 0
    assert (out / "summary.json").read_bytes() == before


def test_the_help_lists_the_phones_and_the_faults(capsys):
    with pytest.raises(SystemExit):
        tas_bench("run", "--help")
    shown = capsys.readouterr().out
    assert all(word in shown for word in ("--unattended", "forgets-at-drop", "late-reply"))


def test_a_failed_assert_in_a_scenario_fails_the_test_and_is_not_retried(table, out, tmp_path):
    script = (
        "from tas_bench import scenario\n@scenario\ndef mine(test):\n    assert test.rolling_ratio > 2, 'too low'\n"
    )
    (tmp_path / "mine.py").write_text(script)
    assert rehearse(table, out, "--scenario", tmp_path / "mine.py", only=None) == 1
    (attempt,) = summary_in(out)["tests"][0]["attempts"]
    assert "mine.py, line 4: AssertionError: too low" in attempt["reasons"][0]
