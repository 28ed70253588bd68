"""What each procedure plans for Wi-Fi and Bluetooth."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from studies.harness import laptop_with_modem
from tas_bench._base.errors import InputError
from tas_bench._inputs.device import load_device
from tas_bench._model.device import Device, Pin
from tas_bench._procedures.finding import find_procedure
from tas_bench._procedures.own_file import as_file
from tests.campaign import EXAMPLES
from tests.drivers.wireless.link_rig import wifi
from tests.planning import make_plan

PROCEDURES = ("spr-004-extended", "fcc", "stress")


def plan_of(device, procedure="spr-004-extended"):
    return make_plan(device, procedure=find_procedure(procedure))


def routes(plan, device, kind, trait, measurement="conducted"):
    tests = (test for test in plan.tests if (test.kind, test.measurement) == (kind, measurement))
    return {tuple(getattr(device.configuration(name), trait) for name in test.configurations) for test in tests}


def test_a_cellular_device_has_the_plan_of_spr_004_under_the_extension():
    device = load_device(EXAMPLES / "phone.toml")
    plain, extended = plan_of(device, "spr-004"), plan_of(device)
    assert (plain.tests, plain.omitted) == (extended.tests, extended.omitted)


def test_spr_004_lists_the_declared_radios_as_not_covered():
    plan = plan_of(laptop_with_modem(), "spr-004")
    assert {name for test in plan.tests for name in test.configurations} == {"lte2-a1-lap"}
    assert {row.radio for row in plan.not_covered} == {"Wi-Fi", "Bluetooth"}
    with pytest.raises(InputError, match="Choose spr-004-extended or fcc"):
        plan_of(load_device(EXAMPLES / "wifi-laptop.toml"), "spr-004")


@pytest.mark.parametrize("procedure", PROCEDURES[:2])
def test_each_radio_band_antenna_and_move_is_tested(procedure):
    plan = plan_of(device := laptop_with_modem(), procedure)
    assert routes(plan, device, "full-load", "band") == {("2.4",), ("5",), ("6",)}
    assert ("Main+Aux",) in routes(plan, device, "full-load", "antenna")
    assert routes(plan, device, "full-load", "antenna", "sar") == {("Main",), ("Aux",)}
    assert routes(plan, device, "full-load", "name", "sar") <= routes(plan, device, "full-load", "name")
    assert routes(plan, device, "part-load", "radio") == {("wifi",), ("bluetooth",)}
    assert routes(plan, device, "drop", "radio") == {("cellular",), ("wifi",), ("bluetooth",)}
    assert routes(plan, device, "technology", "radio") == {("cellular", "wifi"), ("wifi", "cellular")}
    assert all(routes(plan, device, kind, "radio") == {("wifi", "wifi")} for kind in ("antenna", "state", "band"))
    assert {len(test.configurations) for test in plan.tests if test.budget} == {2, 4}
    assert not plan.not_covered


def test_the_whole_6_ghz_band_has_the_short_window_unless_a_lab_says_otherwise(tmp_path):
    rulebook, channel_1 = find_procedure("fcc").rulebook, wifi("ch1", "6", 5955)
    assert [rulebook.window_s(row) for row in (wifi("a", "2.4", 2437), wifi("b", "5", 5885), channel_1)] == [
        100,
        60,
        30,
    ]
    assert rulebook.describe_windows([channel_1]).endswith("but 30 s for Wi-Fi at 6 GHz")
    assert "Wi-Fi" not in rulebook.describe_windows([wifi("b", "5", 5885)])
    (tmp_path / "own.toml").write_text(
        as_file(rulebook).replace("wifi_6_ghz_window_s = 30", "wifi_6_ghz_window_s = 20")
    )
    assert find_procedure(tmp_path / "own.toml").rulebook.window_s(channel_1) == 20


def test_the_largest_share_counts_and_a_lab_can_correct_a_recalled_limit(tmp_path):
    row = wifi("six", "6", 6500, ps_sar_w_per_kg=0.4, apd_w_per_m2=8, ipd_w_per_m2=6)
    extended, fcc = (find_procedure(name).rulebook.other_course for name in PROCEDURES[:2])
    assert extended.density_limits.shares(row) == pytest.approx({"psSAR": 0.25, "APD": 0.4, "IPD": 6 / 39.5}, rel=1e-3)
    assert extended.density_limits.recalled and fcc.exposure_share(row) == 0.6
    (tmp_path / "own.toml").write_text(
        'name = "Ours"\nbased_on = "spr-004-extended"\npower_density = { apd_w_per_m2 = 10 }'
    )
    own = find_procedure(tmp_path / "own.toml").rulebook.kind("full-load").course
    assert own.exposure_share(row) == 0.8 and not own.density_limits.recalled


def test_a_pin_moves_only_its_own_radio_and_must_suit_its_kind():
    def pinned(kind, name):
        return laptop_with_modem().model_copy(update={"pins": (Pin(kind=kind, configurations=(name,)),)})

    device = pinned("drop", "wifi5-aux-lap")
    assert routes(plan_of(device), device, "drop", "name") >= {("wifi5-aux-lap",), ("bt-aux-lap",), ("lte2-a1-lap",)}
    assert routes(plan_of(device, "spr-004"), device, "drop", "name") == {("lte2-a1-lap",)}
    with pytest.raises(InputError, match="is for cellular radios, so not for wifi5-aux-lap"):
        plan_of(pinned("random", "wifi5-aux-lap"))


def test_a_channel_with_radars_is_avoided_for_a_drop_or_else_warned_of():
    radar, clear = wifi("radar", "5", 5500, p_limit_nom_dbm=13), wifi("clear", "5", 5180)
    both, alone = (
        Device(name="d", configurations=rows, tas={"radios": ["wifi"]}) for rows in [(radar, clear), (radar,)]
    )
    assert routes(plan_of(both), both, "drop", "name") == {("clear",)}
    assert any("shared with radars" in warning for warning in plan_of(alone).warnings)


def test_a_window_too_short_to_join_again_in_is_avoided_for_a_drop():
    rows = (wifi("six", "6", 6135, p_limit_nom_dbm=13), wifi("five", "5", 5180))
    device = Device(name="d", configurations=rows, tas={"radios": ["wifi"]})
    assert routes(plan_of(device, "fcc"), device, "drop", "name") == {("five",)}
    assert routes(plan_of(device), device, "drop", "name") == {("six",)}


_SIGNALS = [("WIFI", "2.4", 2437), ("WIFI", "5", 5180), ("WIFI", "6", 6135), ("BT", "2.4", 2441), ("LTE", "2", 1880)]


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from(_SIGNALS), st.sampled_from("AB"), st.sampled_from("xy")),
        st.sampled_from([12, 16, 19.5, 22]),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(PROCEDURES),
)
def test_every_kind_is_tested_or_justified_on_rows_that_suit_it(limits_dbm, procedure):
    rows = [
        wifi(f"r{number}", band, mhz, technology=technology, antenna=antenna, state=state, p_limit_nom_dbm=limit_dbm)
        for number, (((technology, band, mhz), antenna, state), limit_dbm) in enumerate(limits_dbm.items())
    ]
    device = Device(name="drawn", configurations=rows, tas={"radios": ["cellular", "wifi", "bluetooth"]})
    plan, rulebook = plan_of(device, procedure), find_procedure(procedure).rulebook
    met = {each.kind for each in (*plan.tests, *plan.omitted)}
    assert met >= {kind.name for kind in rulebook.kinds if not kind.is_optional}
    tested = [
        (rulebook.kind(test.kind), device.configuration(name)) for test in plan.tests for name in test.configurations
    ]
    assert all(kind.is_for(row.radio) for kind, row in tested)
    assert {row.radio for _, row in tested} == {row.radio for row in rows}
