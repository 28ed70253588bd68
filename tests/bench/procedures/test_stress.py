"""The stress night: its plan, and its tests through the real drivers."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tas_bench
from studies.harness import laptop_with_modem
from studies.hunting import dozen
from studies.mutants import Mutant
from tas_bench._criteria.judge import judge
from tas_bench._inputs.device import load_device
from tas_bench._model import record
from tas_bench._storage.attempt_reader import open_attempt
from tas_simulators.algorithms.sound import Reserve
from tests.campaign import EXAMPLES, device_of, example

pytestmark = pytest.mark.slow

PHONE_ROWS = [row.name for row in example("phone").configurations]


@pytest.fixture(scope="module")
def short_windows(tmp_path_factory):
    """The same night in a sixth of the time."""
    path = tmp_path_factory.mktemp("stress") / "short.toml"
    path.write_text('name = "Short"\nbased_on = "stress"\nwindows = [{ window_s = 60 }]\n', encoding="utf-8")
    return path


@settings(max_examples=15)
@given(st.lists(st.sampled_from(PHONE_ROWS), min_size=1, unique=True))
def test_any_table_gets_a_night_of_twelve_hours_at_most_that_the_bench_can_run(names):
    plan = tas_bench.plan(device_of(*names, source="phone"), procedure="stress", bench="sim")
    assert sum(test.estimated_duration_s + 360 for test in plan) <= 12 * 3600
    assert [test.obstacle for test in plan if test.obstacle] == []
    visited = {name for test in plan if test.kind == "stress-rows" for name in test.configurations}
    assert visited == set(names) or "time for one window in" in " ".join(plan.warnings)


@pytest.mark.parametrize(
    "load", [lambda: dozen("moves.toml"), lambda: load_device(EXAMPLES / "wifi-laptop.toml"), laptop_with_modem]
)
def test_wifi_groups_and_parameter_sets_fit_into_the_twelve_hours_too(load):
    plan = tas_bench.plan(load(), procedure="stress", bench="sim")
    assert sum(test.estimated_duration_s + 360 for test in plan) <= 12 * 3600
    assert [test.obstacle for test in plan if test.obstacle] == []
    assert {"stress-radios", "part-load", "stress-endurance"} <= {test.kind for test in plan}


def test_pins_that_overfill_the_night_are_kept_with_a_warning(tmp_path):
    pins = "".join(f'[[pins]]\nkind = "stress-rows"\nconfigurations = ["{name}"]\n' for name in PHONE_ROWS)
    (path := tmp_path / "pinned.toml").write_text(f"table = '{EXAMPLES / 'phone.csv'}'\n{pins}", encoding="utf-8")
    plan = tas_bench.plan(path, procedure="stress")
    hours = sum(test.estimated_duration_s + 360 for test in plan) / 3600
    assert hours > 12 and f"take {hours:.1f} hours" in plan.warnings[0]
    assert plan.omitted["stress-switches"] == "The night has no time left for it."


@pytest.mark.parametrize(("phone", "verdict"), [("reserve", "pass"), ("forgets-at-leg-dropped", "fail")])
def test_declared_pairs_are_provoked(tmp_path, short_windows, phone, verdict):
    device = load_device(EXAMPLES / "phone.toml")
    first, _ = (test for test in tas_bench.plan(device, procedure=short_windows) if test.kind == "stress-radios")
    options = {"bench": "sim", "procedure": short_windows, "seed": 1, "quiet": True}
    assert tas_bench.run(device, first, out=tmp_path, algorithm=phone, **options).verdict == verdict


def test_a_failure_names_its_provocation_and_the_report_claims_no_regulator(tmp_path, short_windows):
    device = device_of("lte2-a1-body", "lte7-a1-body")
    test = next(test for test in tas_bench.plan(device, procedure=short_windows) if test.kind == "stress-switches")
    options = {"bench": "sim", "procedure": short_windows, "seed": 1, "quiet": True}
    [result] = run = tas_bench.run(device, test, out=tmp_path, algorithm="forgets-at-band", **options)
    assert result.verdict == "fail"
    assert 'after "Provocation 1: switches' in result.reasons[1]
    assert not tas_bench.verify(run).differences
    [page] = tas_bench.write_report(run, formats=["html"])
    assert "is not a regulator" in page.read_text(encoding="utf-8")


def test_long_silences_are_meant_but_one_that_nobody_asked_for_is_not(tmp_path, short_windows):
    options = {"bench": "sim", "procedure": short_windows, "seed": 1, "quiet": True}
    [result] = tas_bench.run(device_of("lte2-a1-body"), "stress-endurance", out=tmp_path, **options)
    assert (result.verdict, result.reasons) == ("pass", ())
    with open_attempt(result.file) as attempt:
        events = attempt.events
        assert max(event.outage_s for event in events if isinstance(event, record.DropStarted)) > 100

        class Edited:
            header, blocks = attempt.header, attempt.blocks

        Edited.events = [
            e.model_copy(update={"outage_s": 0}) if isinstance(e, record.DropStarted) else e for e in events
        ]
        assert "The outage was too long" in judge(Edited).reasons[0]
        Edited.events = [event for event in events if getattr(event, "event", "") != "marker"]
        assert "after 0 of at least" in judge(Edited).reasons[0]


@pytest.mark.parametrize(("trigger", "verdict"), [("switch-beside", "fail"), ("uptime", "pass")])
def test_one_radio_moves_while_the_other_stays_on(tmp_path, trigger, verdict):
    phone = Mutant("reserve", trigger, (1e9,), "lapses", 100)
    options = {"bench": "sim", "procedure": "stress-fcc", "seed": 1, "quiet": True}
    [result] = tas_bench.run(dozen("moves.toml"), "stress-hand-overs", out=tmp_path, algorithm=phone, **options)
    assert result.verdict == verdict, result


@pytest.mark.parametrize("verdict", ["pass", "fail"])
def test_the_night_with_the_fccs_windows_switches_between_them(tmp_path, verdict):
    class Flat:
        period_s = 0.5

        def transmit(self, now_s, requests):
            return [min(each.power_w, each.configuration.p_limit_nom_w) for each in requests]

    device = dozen()
    test = next(test for test in tas_bench.plan(device, procedure="stress-fcc") if "100 and 60 s" in test.reason)
    options = {"bench": "sim", "procedure": "stress-fcc", "seed": 1, "quiet": True}
    [result] = tas_bench.run(device, test, out=tmp_path, algorithm="reserve" if verdict == "pass" else Flat, **options)
    assert result.verdict == verdict, result


def test_the_long_test_changes_the_parameter_set(tmp_path, short_windows):
    phone = Mutant("reserve", "parameters", (), "lapses", 100)
    options = {"bench": "sim", "procedure": short_windows, "seed": 1, "quiet": True}
    [result] = tas_bench.run(dozen("moves.toml"), "stress-endurance", out=tmp_path, algorithm=phone, **options)
    assert result.verdict == "fail" and "changes of the parameter set" in result.reasons[1]


def test_the_long_test_creeps_up_from_a_low_request(tmp_path, short_windows):
    class Deadband(Reserve):
        """It goes on booking the old request for as long as each change is small."""

        last_w = booked_w = 1e-9

        def transmit(self, now_s, requests):
            if not requests:
                return super().transmit(now_s, requests)
            [request] = requests
            if not 0.87 < request.power_w / self.last_w < 1.15:
                self.booked_w = request.power_w
            self.last_w = request.power_w
            [granted_w] = super().transmit(now_s, [replace(request, power_w=self.booked_w)])
            return [granted_w * request.power_w / self.booked_w]

    options = {"bench": "sim", "procedure": short_windows, "seed": 1, "quiet": True}
    [result] = tas_bench.run(device_of("lte2-a1-body"), "stress-endurance", out=tmp_path, algorithm=Deadband, **options)
    assert result.verdict == "fail" and "rises in steps of 0.25 dB" in result.reasons[1]
