import re

import pytest

from tas_bench._base.errors import InputError
from tas_bench._model.device import Pin, StateTrigger, Waivers
from tests.bench.planner.tables import chosen, device, omitted, row
from tests.planning import KINDS, default_test, make_plan


def plan_of(*rows, **others):
    return make_plan(device(*rows, **others))


def test_one_row_gives_its_tests_and_justifies_every_other_kind():
    plan = plan_of(row("a"))
    assert {test.kind for test in plan.tests} == {"startup-a", "startup-b", "random", "drop"}
    assert set(omitted(plan)) == set(KINDS) - {test.kind for test in plan.tests}


@pytest.mark.parametrize("maximum, limit", [(23.3, 21.3), (23.3, 19.3), (24.1, 20.1), (22.9, 20.9)])
def test_the_ends_of_the_range_are_in_it(maximum, limit):
    plan = plan_of(row("inside", 20, 0.5), row("end", limit, 0.9, p_max_nom_dbm=maximum), row("outside", 21.01, 1.5))
    assert chosen(plan, "drop") == [("end",)]


def test_with_none_in_range_the_nearest_is_taken_and_the_reason_says_so():
    plan = plan_of(row("far", 16, 1.5), row("near", 21.5, 0.4))
    assert chosen(plan, "random") == [("near",)]
    assert "nearest" in plan.tests[0].reason


def test_a_row_where_tas_acts_is_nearer_than_a_transparent_one():
    assert chosen(plan_of(row("transparent", 23), row("deep", 14)), "drop") == [("deep",)]


def test_sar_is_compared_as_a_share_of_its_limit():
    assert chosen(plan_of(row("limb", sar=2.4, sar_mass_g=10), row("body", sar=1.0)), "drop") == [("body",)]


def test_a_technology_with_no_other_band_gets_the_one_that_others_want():
    plan = plan_of(
        row("lte2", sar=1.5), row("lte7", sar=0.5, band="7"),
        row("n2", sar=1.4, technology="NR", band="n2"), row("n7", sar=1.3, technology="NR", band="n7"),
        row("n66", sar=0.2, technology="NR", band="n66"), row("gsm", sar=0.1, technology="GSM", band="1900"),
    )  # fmt: skip
    assert chosen(plan, "startup-a")[:3] == [("lte7",), ("n66",), ("gsm",)]


def test_the_higher_sar_keeps_a_contested_band_even_if_the_sum_is_then_lower():
    plan = plan_of(
        row("lte2", sar=1.0), row("lte7", sar=0.99, band="7"),
        row("w2", sar=0.9, technology="WCDMA"), row("w4", sar=0.1, technology="WCDMA", band="4"),
    )  # fmt: skip
    assert chosen(plan, "random") == [("lte2",), ("w4",)]


def test_fdd_and_tdd_count_apart_and_an_unavoidable_repeat_is_explained():
    plan = plan_of(row("fdd"), row("tdd", band="41", duplex="TDD"), row("w2", sar=0.5, technology="WCDMA"))
    assert chosen(plan, "random") == [("fdd",), ("tdd",), ("w2",)]
    assert "cannot be avoided" in next(test.reason for test in plan.tests if test.configurations == ("w2",))


def test_sar_covers_each_antenna_on_its_own_band_and_is_also_conducted():
    plan = plan_of(row("a1"), row("a2-same", sar=0.9, antenna="A2"), row("a2-other", sar=0.5, antenna="A2", band="7"))
    for kind in ("startup-a", "startup-b", "random"):
        assert chosen(plan, kind, "sar") == chosen(plan, kind) == [("a1",), ("a2-other",)]
    measurements = [test.measurement for test in plan.tests]
    assert measurements == sorted(measurements)


def test_sar_takes_another_channel_when_there_is_no_other_band():
    plan = plan_of(row("a1"), row("mid", sar=0.9, antenna="A2"), row("low", sar=0.8, antenna="A2", frequency_mhz=1860))
    assert chosen(plan, "random", "sar") == [("a1",), ("low",)]


def test_antenna_goes_from_the_highest_limit_to_the_lowest():
    plan = plan_of(row("mid", 20.5, 1.5), row("high", 21, 0.2, antenna="A2"), row("low", 19, 0.2, antenna="A3"))
    assert chosen(plan, "antenna") == [("high", "low")]


def test_equal_antennas_are_waived_only_with_evidence():
    rows = row("a1"), row("a2", antenna="A2"), row("a1-7", 19, band="7")
    assert chosen(plan_of(*rows), "antenna") == [("a1", "a2")]
    waived = plan_of(*rows, waivers=Waivers(antenna="Report 12."))
    assert not chosen(waived, "antenna")
    assert "Report 12." in omitted(waived)["antenna"]
    assert "simultaneous" in waived.warnings[0]


@pytest.mark.parametrize(
    "unlike", [{"limit": 19}, {"p_max_nom_dbm": 23.5}, {"tolerance_db": 0.5}, {"limit": 19, "band": "7"}]
)
def test_an_antenna_waiver_is_refused_unless_the_levels_are_the_same(unlike):
    plan = plan_of(row("a1"), row("a2", antenna="A2", **unlike), waivers=Waivers(antenna="Trust us."))
    assert chosen(plan, "antenna") == [("a1", "a2")]
    assert "does not apply" in plan.warnings[0]


@pytest.mark.parametrize("kind, values", [("state", ["body", "hotspot", "free"]), ("band", ["2", "7", "12"])])
def test_state_and_band_go_to_a_lower_limit_and_also_from_transparent(kind, values):
    high, low, free = ({kind: value} for value in values)
    plan = plan_of(row("low", 19, 1.2, **low), row("high", 21, **high), row("free", 23, **free))
    assert chosen(plan, kind) == [("high", "low"), ("free", "low")]


def test_one_band_under_two_names_is_no_band_change():
    assert "band" in omitted(plan_of(row("lte", 21), row("gsm", 19, technology="GSM", band="1900")))


def test_a_state_entered_by_a_proximity_sensor_is_always_tested():
    rows = row("body", 21), row("hotspot", 19, state="hotspot"), row("grip", 20.5, 0.3, state="grip")
    plan = plan_of(*rows, states={"grip": StateTrigger(trigger="proximity", worst_case_sar_w_per_kg=0.9)})
    assert chosen(plan, "state") == [("body", "hotspot"), ("body", "grip")]


def test_limits_are_compared_frame_averaged():
    burst = {"power_basis": "burst", "duty_cycle": 0.125, "p_max_nom_dbm": 30}
    plan = plan_of(row("lte"), row("gsm", 27, technology="GSM", band="1900", **burst))
    assert chosen(plan, "technology") == [("lte", "gsm")]


def test_each_preference_outranks_the_next():
    targets = [
        row("highest-sar", 19, 1.0, technology="WCDMA"),
        row("large-step", 19, 0.9, technology="WCDMA"),
        row("fewest-differences", 20.5, 1.1, technology="WCDMA"),
        row("documented", 19, 1.2, technology="WCDMA", state="head"),
        row("in-range", 19, 1.3, technology="NR", band="n2"),
        row("any", 18, 1.4, technology="WCDMA"),
    ]
    for first, best in enumerate(targets):
        assert chosen(plan_of(row("lte", 21), *targets[first:]), "technology") == [("lte", best.name)]


def test_modulation_is_tested_both_ways_within_one_technology():
    plan = plan_of(row("qpsk"), row("qam", 19.5, modulation="64QAM"), waivers=Waivers(modulation="All alike."))
    assert chosen(plan, "modulation") == [("qpsk", "qam"), ("qam", "qpsk")]
    assert "does not apply" in plan.warnings[0]


def test_modulation_is_waived_when_only_other_things_change_the_limit():
    gsm = row("gsm", 19, technology="GSM", band="850", modulation="GMSK")
    plan = plan_of(row("qpsk"), row("qam", modulation="64QAM"), row("lte7", 19, band="7"), gsm)
    assert "6.2.8" in omitted(plan)["modulation"]


PINNABLE = row("a", 21, 1.2), row("b", 19, 1.1, band="7"), row("c", 20, 0.4, band="4"), row("free", 24, band="12")


def test_a_pin_replaces_only_its_own_choice():
    pins = Pin(kind="band", configurations=("c", "b"), reason="As filed"), Pin(kind="random", configurations=("c",))
    plan = plan_of(*PINNABLE, pins=pins)
    assert chosen(plan, "band") == [("c", "b"), ("free", "a")]
    assert chosen(plan, "startup-a")[0] == ("c",)
    assert any("As filed" in test.reason for test in plan.tests)


def test_a_pin_in_the_wrong_direction_does_not_displace_the_required_test():
    plan = plan_of(*PINNABLE, pins=[Pin(kind="band", configurations=("b", "a"))])
    assert chosen(plan, "band")[:2] == [("b", "a"), ("a", "b")]
    assert "in addition" in plan.warnings[0]


@pytest.mark.parametrize(
    "pin, cause",
    [
        (Pin(kind="bnad", configurations=("a",)), "unknown kind"),
        (Pin(kind="drop", configurations=("z",)), "no configuration 'z'"),
        (Pin(kind="band", configurations=("a",)), "two configurations"),
        (Pin(kind="state", configurations=("a", "b")), "same state"),
        (Pin(kind="drop", configurations=("a",), measurement="sar"), "conducted power only"),
    ],
)
def test_a_bad_pin_is_named(pin, cause):
    with pytest.raises(InputError, match=rf"pins\[1\]: .*{cause}"):
        plan_of(*PINNABLE, pins=[pin])


def test_ids_are_distinct_file_names_on_windows_whatever_the_names():
    names = ["Main", "main", "a/b", "a:b", "a_b", "CON", "天线", "基站", "..", "x" * 300, "x" * 301, "plain"]
    table = device(*(row(name) for name in names))
    ids = [default_test("my test?", table, [name]).id for name in names]
    assert len(set(ids)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_-]{1,80}", test_id) for test_id in ids)
    assert default_test("random", table, ["plain"], "sar").id == "random-sar_plain"


def test_a_scenario_outside_the_plan_gets_the_best_configuration_for_its_kind():
    table = device(*PINNABLE)
    assert default_test("window-edge", table).configurations == ("a",)
    assert default_test("band", table) in make_plan(table).tests
    with pytest.raises(InputError, match="one transmitting antenna"):
        default_test("antenna", table)


def test_a_state_that_is_transparent_by_its_lower_maximum_is_tested():
    plan = plan_of(row("free", state="free", p_max_nom_dbm=20), row("body"))
    assert chosen(plan, "state") == [("free", "body")]


def test_a_justification_does_not_call_limits_equal_whose_tolerances_differ():
    plan = plan_of(row("a"), row("b", modulation="64QAM", tolerance_db=0.5), row("c", state="head", tolerance_db=0.5))
    assert "tolerances differ" in omitted(plan)["modulation"]
    wide = plan_of(row("a", 22.5, tolerance_db=2), row("c", 22.5, state="head", tolerance_db=1.5))
    assert "tolerances differ" in omitted(wide)["state"]
    assert "tolerances" not in omitted(plan_of(row("a"), row("b", modulation="64QAM")))["modulation"]
