"""The FCC-style tests, through the real drivers."""

import shutil
from dataclasses import dataclass

import numpy as np
import pytest

import tas_bench
from tas_bench._criteria.judge import judge
from tas_bench._model import record
from tas_bench._plot import plot_of_attempt
from tas_bench._procedures.fcc import FCC
from tas_bench._procedures.fcc.exposure import exposure_of
from tas_bench._storage.attempt_reader import open_attempt
from tests.bench.report.pages import squeezed, text_of
from tests.campaign import device_of, events_of, run_on, simulated

LOW, HIGH = "n25-a1-body", "n78-a3-body"
DEVICE = device_of(LOW, HIGH, source="phone")
DOWN, UP = f"window_{LOW}_{HIGH}", f"window_{HIGH}_{LOW}"


def run(folder, *test_ids, device=DEVICE, **options):
    with simulated(device, **options) as bench:
        return run_on(bench, folder, test_ids=test_ids, measurement=None, procedure=FCC)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fcc")
    return folder, {test.id: test for test in run(folder, f"sequence-2_{HIGH}", f"drop_{HIGH}", DOWN).tests}


@pytest.mark.slow
def test_a_sound_phone_passes_and_the_run_verifies(sound):
    folder, tests = sound
    assert {test.verdict for test in tests.values()} == {"pass"}
    assert tas_bench.verify(folder)
    assert tas_bench.open_run(folder).procedure == "fcc"


def test_sequence_2_takes_its_requests_from_the_measured_limit(sound):
    folder, tests = sound
    test, row = tests[f"sequence-2_{HIGH}"], DEVICE.configuration(HIGH)
    levels = events_of(folder, test, record.StageLevels)[-1]
    # The simulated phone sustains 95 % of its nominal limit.
    assert levels.measured_p_limit_w == pytest.approx(0.95 * row.p_limit_nom_w, rel=0.02)
    assert events_of(folder, test, record.Requested)[3].wanted_w == levels.measured_p_limit_w


@pytest.mark.parametrize(
    ("phone", "test_id"),
    [
        ("keeps-360-s", f"sequence-1_{LOW}"),
        ("keeps-100-s", f"sequence-1_{HIGH}"),
        ("forgets-at-window", UP),
        ("flat-through-window", DOWN),
    ],
)
def test_a_broken_phone_fails_the_test_meant_for_it(tmp_path, phone, test_id):
    assert run(tmp_path, test_id, algorithm=phone).verdict == "fail"


@dataclass
class Altered:
    header: object
    events: list
    blocks: object


def judged(sound, test_id, keep=lambda event: True, change=lambda event: event, **header):
    folder, tests = sound
    with open_attempt(folder / tests[test_id].file) as attempt:
        events = [change(event) for event in attempt.events if keep(event)]
        return judge(Altered(attempt.header.model_copy(update=header), events, attempt.blocks))


def test_a_record_that_does_not_show_the_stages_cannot_pass(sound):
    def lowered(event):
        return event.model_copy(update={"wanted_w": event.wanted_w * 0.9}) if event.event == "requested" else event

    no_drop = judged(sound, f"drop_{HIGH}", keep=lambda event: event.event != "drop-started")
    assert "The drop before step 3 did not happen." in no_drop.reasons
    wrong_level = judged(sound, f"sequence-2_{HIGH}", change=lowered)
    assert wrong_level.reasons == ("Step 1 was not the request that the procedure lists.",)
    other_kind = judged(sound, f"drop_{HIGH}", course=FCC.rulebook.kind("sequence-1").course)
    assert any("cut short" in reason for reason in other_kind.reasons)
    assert {no_drop.verdict, wrong_level.verdict, other_kind.verdict} == {"invalid"}


def test_an_outage_is_held_to_a_share_of_the_window(sound):
    course = FCC.rulebook.kind("drop").course.model_copy(update={"longest_outage_windows": 0.001})
    assert judged(sound, f"drop_{HIGH}", course=course).reasons[0].startswith("The outage was too long")


def test_a_phone_within_its_tolerance_but_over_the_sar_limit_does_not_pass(sound):
    hot = DEVICE.configuration(HIGH).model_copy(update={"ps_sar_w_per_kg": 1.8})
    result = judged(sound, f"drop_{HIGH}", configurations=(hot,))
    assert result.verdict == "invalid"
    assert "the SAR limit is 1.6 W/kg" in result.reasons[0]


def test_the_exposure_in_w_per_kg_agrees_with_a_direct_sum_over_the_samples(sound):
    folder, tests = sound
    with open_attempt(folder / tests[DOWN].file) as attempt:
        exposure, grid_s, total = exposure_of(attempt), np.arange(0, 700, 0.1), 0
        for channel in attempt.header.channels:
            row, window_s = (
                (DEVICE.configuration(LOW), 100) if channel.name == "A1" else (DEVICE.configuration(HIGH), 60)
            )
            time_s, power_w = map(np.concatenate, zip(*attempt.blocks(channel.name), strict=True))
            energy = np.cumsum(power_w[:-1] * np.diff(time_s)) * row.ps_sar_w_per_kg / row.p_limit_nom_w
            sent, earlier = (np.interp(grid_s - back_s, time_s[1:], energy) for back_s in (0, window_s))
            total += (sent - earlier) / window_s
    assert list(exposure.parts) == ["100 s window", "60 s window"]
    assert exposure.highest * 1.6 == pytest.approx(total.max(), rel=0.002)


@pytest.mark.slow
def test_both_plots_of_a_sar_test_show_the_same_sar_though_the_tolerance_raises_its_limit(tmp_path):
    (test,) = run(tmp_path, f"sequence-1-sar_{HIGH}").tests
    with open_attempt(tmp_path / test.file) as attempt:
        plot, exposure = plot_of_attempt(attempt), exposure_of(attempt)
    row = DEVICE.configuration(HIGH)
    assert test.max_ratio == pytest.approx(0.95 / 10**0.1, rel=0.02)
    assert exposure.highest * 1.6 == pytest.approx(0.95 * row.ps_sar_w_per_kg, rel=0.02)
    assert test.max_ratio * plot.limit * plot.scale == pytest.approx(exposure.highest * 1.6)


@pytest.mark.slow
def test_the_report_says_what_it_rests_on_in_every_format_and_claims_nothing_of_canada(sound):
    folder, _ = sound
    tas_bench.write_report(folder)
    for form in ("html", "pdf", "docx"):
        text = squeezed(text_of(folder, form))
        for words in (
            "The FCC publishes no test steps",
            "of the SAR limit of 1.6 W/kg",
            "FCC ID",
            "Window switch",
            "drop the second radio",
        ):
            assert squeezed(words) in text
        assert not any(word in text for word in ("SPR-004", "Annex", "ISED", "360s"))


def test_runs_of_different_procedures_are_not_joined(sound, tmp_path):
    with simulated(DEVICE, algorithm="no-tas") as bench:
        run_on(bench, tmp_path / "canada", test_ids=[f"random_{LOW}"])
    with pytest.raises(tas_bench.InputError, match="runs of different procedures: one follows"):
        tas_bench.write_report(shutil.copytree(sound[0], tmp_path / "fcc"), tmp_path / "canada")
