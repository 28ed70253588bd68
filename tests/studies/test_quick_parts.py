"""A small, seeded part of each study."""

import dataclasses

import pytest

from studies import hunting, lifelike, matrix, page, soak, sound, windows_and_radios
from studies.harness import PROXIMITY_TEST, WitnessedBench, outcomes_of, proximity_outcome
from studies.soak_cases import AIMS, run_case
from tas_bench import Verdict
from tas_simulators.algorithms.broken import FixedWindow
from tas_simulators.algorithms.catalogue import BROKEN_PHONES, SOUND_PHONES
from tas_simulators.faults.kinds import KINDS
from tests.campaign import device_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("phone", matrix.MEANT_FOR)
def test_a_broken_phone_fails_the_test_meant_for_it_with_the_ratio_that_the_docs_give(phone):
    meant = matrix.MEANT_FOR[phone]
    if meant == matrix.PROXIMITY:
        outcome = proximity_outcome(phone)
    else:
        [outcome] = outcomes_of(phone, test_ids=[meant], combiner="antenna" not in meant)
    assert outcome.test.verdict == "fail"
    assert outcome.test.max_ratio == pytest.approx(outcome.true_ratios[0], rel=0.003)
    [line] = [line for line in page.read("matrix").splitlines() if f"`{phone}`" in line]
    [cell] = [cell for cell in line.split("|") if "●" in cell]
    assert float(cell.split("**")[1]) >= outcome.test.max_ratio - 0.01


@pytest.mark.parametrize("phone", ["forgets-at-window", "forgets-at-leg-dropped"])
def test_a_phone_that_is_broken_in_windows_or_radios_fails_also_as_a_lifelike_unit(phone):
    outcome = lifelike.meant_outcome(phone, seed=1)
    assert outcome.test.verdict == "fail"
    assert outcome.test.max_ratio == pytest.approx(outcome.true_ratios[0], rel=0.005)


def test_every_broken_phone_is_in_a_matrix():
    assert {*matrix.MEANT_FOR, *windows_and_radios.MEANT_FOR} == set(BROKEN_PHONES)
    assert all(f"`{phone}`" in page.read("windows-and-radios") for phone in windows_and_radios.MEANT_FOR)


SOME_TESTS = [
    PROXIMITY_TEST, "random-sar_n78-a3-body", "window-edge_lte7-a1-body", "drop_lte7-a1-body", "random_gsm1900-a1-body",
]  # fmt: skip


@pytest.mark.parametrize(("seed", "phone", "test_id"), list(zip(sound.SEEDS, SOUND_PHONES, SOME_TESTS, strict=False)))
def test_a_sound_phone_passes(seed, phone, test_id):
    if test_id == PROXIMITY_TEST:
        outcome = proximity_outcome(phone, seed)
        # 23.5 dBm at 1.7 W/kg gives the 0.98 W/kg of the triggered state at 21.11 dBm.
        assert any("Proximity" in note and "21.11 dBm" in note for note in outcome.test.notes)
    else:
        [outcome] = outcomes_of(phone, test_ids=[test_id], seed=seed)
    assert sound.is_clean_pass(outcome), str(outcome)


@pytest.mark.parametrize(
    ("fault", "measurement"), [("unknown-loss", ""), ("sensor-loss", ""), ("unknown-loss", "-sar")]
)
def test_a_phone_with_no_tas_does_not_pass_behind_three_decibels_of_unknown_loss(fault, measurement):
    [outcome] = outcomes_of("no-tas", test_ids=[f"startup-a{measurement}_lte7-a1-body"], faults=[f"{fault},db=3"])
    assert outcome.test.verdict == "invalid"
    assert "level check failed" in outcome.test.reasons[0]


def test_without_the_level_check_that_phone_is_undecided_and_the_studies_would_call_a_pass_wrong():
    waived = {"rules": {"level_check": False}}
    [outcome] = outcomes_of("no-tas", test_ids=["startup-a_lte7-a1-body"], faults=["unknown-loss"], changes=waived)
    assert (outcome.test.verdict, outcome.test.findings[0].code) == ("invalid", "scale-unchecked")
    assert not outcome.is_wrong
    attempts = tuple(each.model_copy(update={"verdict": Verdict.PASS}) for each in outcome.test.attempts)
    passed = outcome.test.model_copy(update={"verdict": Verdict.PASS, "attempts": attempts})
    outcome = dataclasses.replace(outcome, test=passed)
    assert outcome.is_wrong and not sound.is_clean_pass(outcome)
    assert matrix.problems("no-tas", {"startup-a": [outcome]}) == [str(outcome), "it did not fail " + outcome.test.id]


def test_a_fault_of_two_minutes_in_the_level_check_does_not_use_up_every_retry():
    with WitnessedBench(robot=None) as bench:
        with bench.world:
            bench.instruments["meter-A1"].overload(130)
        [outcome] = bench.run(test_ids=["startup-a_lte7-a1-body"])
    assert [attempt.verdict for attempt in outcome.test.attempts] == ["invalid", "invalid", "pass"]


def test_the_soak_aims_at_every_kind_of_fault():
    assert {fault for fault, _ in AIMS} == set(KINDS)


@pytest.mark.parametrize(
    "aim",
    [
        ("late-reply", "rs-cmw500"), ("stall", "rs-nrp"), ("reset", "keysight-34970a"), ("silence", "device-steps"),
        ("power-cycle", "rs-cmx500"), ("failed-handover", "rs-cmw500"), ("reboot", None),
        ("lost-leg", "rs-cmw500"),
    ],
    ids=lambda aim: aim[0],
)  # fmt: skip
def test_a_case_of_the_soak_ends_with_the_right_verdict(aim):
    case = run_case(AIMS.index(aim))
    assert case.is_decided and not (case.is_wrong or case.hung or case.left_unsafe), str(case)
    lost = dataclasses.replace(case, outcome=None, hung=True)
    assert "| 2 | " in (row := page.table([], [soak.row("any", "any", [case, lost])])) and "50.0% | 0 | 1 | 0" in row


def test_a_study_rewrites_only_its_own_part_of_the_page(tmp_path):
    (copy := tmp_path / "page.md").write_bytes(page.PAGE.read_bytes())
    page.rewrite("sound", r"new \1", copy)
    assert page.read("sound", copy) == r"new \1"
    assert all(page.read(study, copy) == page.read(study) for study in ("matrix", "soak"))


@pytest.mark.parametrize("edge_s", [0, 130, 250])
def test_window_edge_catches_a_fixed_window_wherever_its_edge_is(edge_s):
    shifted = type("Shifted", (FixedWindow,), {"_age": round(edge_s / FixedWindow.period_s)})
    [outcome] = outcomes_of(shifted, "window-edge", device=device_of("lte66-a2-body"), robot=None)
    assert outcome.test.verdict == "fail"


def test_a_hunt_counts_if_its_script_fails_the_phone_again():
    found, repeats = hunting.hunt("no-tas", seed=1, trials=8)
    assert (found.exceeded, repeats) == (True, True)
