"""The bare player, against exact arithmetic, and the sequences that the search invents."""

from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench._hunt.inventing import Inventor, survey
from tas_bench._hunt.playing import Player
from tas_bench._hunt.sequences import Block, Step, StepSequence, maximum, once
from tas_bench._hunt.shrinking import shrunk
from tas_bench._hunt.space import SearchSpace
from tas_bench._hunt.writing import as_script, in_words
from tas_bench._inputs.device import load_device
from tas_bench._procedures.fcc import FCC
from tas_bench._procedures.spr004 import SPR_004
from tas_simulators.algorithms.catalogue import SOUND_PHONES
from tas_simulators.bare_phone import BarePhone
from tests.campaign import EXAMPLES, device_of

FIRST, SECOND = "lte2-a1-body", "n78-a3-body"


@cache
def space_of(fcc=False, budget="shared"):
    device = load_device(EXAMPLES / "phone.toml")
    pairs = tuple(pair.model_copy(update={"budget": budget}) for pair in device.simultaneous)
    device = device.model_copy(update={"simultaneous": pairs})
    return SearchSpace(device, (FCC if fcc else SPR_004).rulebook)


def player_of(algorithm, space):
    return Player(space, BarePhone(space.device, algorithm, space.windows_s))


def test_a_phone_with_no_tas_scores_its_gap_less_the_tolerance():
    exposure = player_of("no-tas", space_of()).play(StepSequence((FIRST,), once(maximum(400))))
    assert (exposure.ratio, exposure.nominal_ratio) == pytest.approx((10**0.2, 10**0.3))


@pytest.mark.parametrize(("budget", "radios"), [("shared", 2), ("separate", 1)])
def test_two_radios_add_only_if_they_share_a_budget(budget, radios):
    sequence = StepSequence((FIRST, SECOND), once(maximum(0), maximum(400, radio=1)))
    assert player_of("no-tas", space_of(budget=budget)).play(sequence).ratio == pytest.approx(radios * 10**0.2)


def test_a_flat_level_peaks_at_1_4_times_itself_after_a_move_to_a_shorter_window():
    class Flat:
        period_s = 0.5

        def transmit(self, now_s, requests):
            return [0.9 * request.configuration.p_limit_nom_w for request in requests]

    sequence = StepSequence(("n25-a1-body",), once(maximum(200), Step("switch", 200, row=SECOND)))
    assert player_of(Flat, space_of(fcc=True)).play(sequence).nominal_ratio == pytest.approx(1.26, abs=0.01)


def test_the_survey_reaches_every_row_and_pair_first():
    space = space_of()
    sequences = list(survey(space, 3600))[: len(space.rows) + 2]
    assert {sequence.start[0] for sequence in sequences} == {row.name for row in space.device.configurations}
    assert [sequence.start for sequence in sequences if sequence.start[1:]] == space.groups != []


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(list(SOUND_PHONES)), st.booleans())
def test_no_invented_sequence_puts_a_sound_phone_over_its_nominal_limit(seed, phone, fcc):
    space = space_of(fcc)
    inventor = Inventor(space, 1500)
    parent = inventor.invent(f"{seed} parent", ())
    sequence = inventor.invent(str(seed), [parent])
    assert sequence == inventor.invent(str(seed), [parent])
    assert player_of(phone, space).play(sequence).nominal_ratio <= 0.96
    compile(as_script(sequence, space, "A heading", "spr-004"), "worst.py", "exec")


def test_shrinking_keeps_only_the_steps_that_matter():
    noise = (Step("request", 33, level_dbm=22.5), Step("switch", 47, row="lte7-a1-body"), maximum(21))
    sequence = StepSequence(
        (FIRST,), (*once(*noise), Block((Step("drop", 37), Step("request", 3, level_dbm=3.0), maximum(9)), 9)), 70
    )
    player = player_of("forgets-at-drop", space_of())
    small = shrunk(sequence, player, lambda: True)
    assert "drop" in {step.action for step in small.steps}
    assert (len(small.steps) <= 4, small.idle_s) == (True, 0)
    assert player.sure_ratio(small) > 1.1


def test_a_rows_name_stays_text_in_the_script():
    name = 'a"\\\n"""\u2028import os # é'
    namespace = {}
    device = device_of(FIRST)
    space = SearchSpace(
        device.with_rows([device.configurations[0].model_copy(update={"name": name})]), SPR_004.rulebook
    )
    exec(as_script(StepSequence((name,), once(maximum(400))), space, f"On {name}", "spr-004"), namespace)
    assert namespace["worst"].configurations == (name,)
    assert "os" not in namespace


def test_the_sentence_and_the_script_name_the_same_switches():
    loop, space = Block((Step("switch", 14, row=FIRST), Step("drop", 7)), 4), space_of()
    staying, leaving = (StepSequence((start,), (*once(maximum(90)), loop)) for start in (FIRST, "lte7-a1-body"))
    assert "4 rounds of a wait of 14 s and a drop" in in_words(staying, space)
    assert "switch" not in as_script(staying, space, "", "spr-004")
    assert f"4 rounds of a switch to {FIRST} for 14 s and a drop" in in_words(leaving, space)
    assert f'test.switch("{FIRST}"' in as_script(leaving, space, "", "spr-004")
