"""A vendor's SAR system, through whole runs."""

from pathlib import Path

import pytest

from tas_bench._model.record import Note
from tests.bench.measuring.sar_runs import spends
from tests.campaign import device_of, run_on, simulated


def answer(run, action, reply):
    """`reply` takes what the simulated operator would have typed."""
    usual = run.bench.operator.at_sar_software
    run.bench.operator.at_sar_software = lambda prompt: (reply if prompt.action == action else str)(usual(prompt))


def edited(edit):
    def reply(path):
        lines = Path(path).read_text(encoding="utf-8").splitlines()
        Path(path).write_text("\n".join(lines[:2] + edit(lines[2:])), encoding="utf-8")
        return path

    return reply


@pytest.mark.slow
def test_three_tests_need_one_scan_and_each_finds_the_offset(sar):
    run = sar("external")
    run.software.clock_offset_s = 86_000.3
    run.go("startup-a", "startup-b", "random")
    assert [test.verdict for test in run.summary.tests] == ["pass"] * 3
    actions = [prompt.action for prompt in run.bench.operator.prompts]
    assert (actions.count("sar-scan"), actions.count("sar-export")) == (1, 3)
    assert any(note.text.startswith("Imported") for note in run.events(Note))


def test_slips_at_the_keyboard_are_forgiven(sar):
    run, paths, readings = sar("external"), ["no such file.csv", ""], ["one", "nan"]
    answer(run, "sar-export", lambda path: paths.pop() if paths else f'"{path}"')
    answer(run, "sar-read", lambda text: readings.pop() if readings else text.replace(".", ","))
    assert run.go().verdict == "pass"
    assert "no such file.csv" in run.bench.operator.prompts[-1].text


@pytest.mark.parametrize(
    ("reply", "why"),
    [
        (lambda path: "", "No recording was imported"),
        (edited(lambda rows: rows[:-400]), "steps made after the test"),
        (edited(lambda rows: rows[60:]), "lacks a part of its references"),
        (edited(lambda rows: [row.rpartition(";")[0] + ";1,0" for row in rows]), "in doubt"),
    ],
    ids=["none", "stopped early", "started late", "a wrong column"],
)
def test_a_doubtful_export_proves_not_even_a_failure(sar, reply, why):
    run = sar("external", algorithm="no-tas")
    answer(run, "sar-export", reply)
    assert run.go().verdict == "invalid"
    assert why in run.test.reasons[0]
    assert run.is_safe


def test_a_clock_that_runs_fast_is_invalid(sar):
    run = sar("external")
    run.software.clock_rate = 1.004
    assert run.go().verdict == "invalid"
    assert "clock moved" in run.why


@pytest.mark.slow
def test_an_earlier_tests_export_is_refused(sar):
    run, paths = sar("external"), []
    answer(run, "sar-export", lambda path: paths.append(path) or paths[0])
    run.go("startup-a", "startup-b")
    assert [test.verdict for test in run.summary.tests] == ["pass", "invalid"]


def test_rows_cut_from_the_burst_cannot_pass(sar):
    run = sar("external", algorithm=spends(1.03))
    answer(run, "sar-export", edited(lambda rows: rows[:800] + rows[850:]))
    assert run.go().verdict == "invalid"
    assert run.test.max_ratio < 1


@pytest.mark.slow
def test_a_mistyped_reading_cannot_move_the_reference(sar):
    run, factors = sar("external", algorithm=spends(1.1)), [1.2]
    answer(run, "sar-read", lambda text: str(float(text) * (factors.pop() if factors else 1)))
    assert (run.go().verdict, run.test.max_ratio) == ("fail", pytest.approx(1.1, rel=0.005))


def test_an_export_with_too_few_digits_is_noise(sar):
    run = sar("external")
    run.phantom.gain = 0.3
    answer(run, "sar-export", edited(lambda rows: [row[:-4] for row in rows]))
    assert run.go().verdict == "invalid"
    assert "too near the noise" in run.why


def test_a_recording_too_slow_to_align_is_an_obstacle(tmp_path):
    with simulated(device_of("lte2-a1-body"), robot="external", changes={"sar": {"alignment_s": 0.1}}) as bench:
        summary = run_on(bench, tmp_path / "run", "startup-a", measurement="sar")
    assert not summary.tests
    assert "sar.alignment_s" in summary.model_dump_json()
