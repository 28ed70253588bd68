"""Units that are off nominal, and phones that are unusual but compliant."""

from collections import deque

import pytest

import tas_bench
from tas_bench._cli.main import main
from tas_bench._model.record import LevelCheck, SarReference
from tas_bench._storage.attempt_reader import open_attempt
from tas_simulators.bench import SimulatedBench
from tests.bench.measuring.sar_runs import spends

HEADER = "name,technology,band,modulation,antenna,state,p_max_nom_dbm,p_limit_nom_dbm,tolerance_db,psSAR 1g (W/kg)"
SAR_TEST = "startup-a-sar_lte2"


def table(path, maximum_dbm=23, tolerance="1", more=""):
    path.write_text(f"{HEADER}\nlte2,LTE,2,QPSK,A1,body,{maximum_dbm},20,{tolerance},1.0\n{more}")
    return path


def device_file(folder, text, **row):
    table(folder / "d.csv", **row)
    (folder / "d.toml").write_text(f'table = "d.csv"\n{text}')
    return folder / "d.toml"


def run_unit(folder, device, maximum_dbm, test=SAR_TEST, share=0.95, out="run", **options):
    unit = tas_bench.load_device(table(folder / "unit.csv", maximum_dbm))
    changes = {"run": {"retries": 0}}
    with SimulatedBench(unit, seed=1, algorithm=spends(share), robot="grbl", changes=changes, **options) as bench:
        return tas_bench.run(device, test, bench=bench, out=folder / out, seed=1, quiet=True)


def codes(result):
    return {finding.code for finding in result.findings if finding.effect == "invalid"}


def events(run, kind):
    with open_attempt(next((run.folder / "attempts").glob("*.h5"))) as attempt:
        return [event for event in attempt.events if isinstance(event, kind)]


@pytest.mark.slow
@pytest.mark.parametrize(("maximum_dbm", "share", "verdict"), [(23.9, 1.2, "fail"), (22.6, 0.95, "pass")])
def test_a_sar_test_alone_first_measures_the_maximum(tmp_path, maximum_dbm, share, verdict):
    run = run_unit(tmp_path, device_file(tmp_path, ""), maximum_dbm, share=share)
    assert (run.verdict, run.results[0].max_ratio) == (verdict, pytest.approx(share, rel=0.01))
    assert events(run, SarReference)[0].maximum.source == "level-check"


@pytest.mark.parametrize(("test", "text"), [("startup-a_lte2", "[measured_p_max_dbm]\nlte2 = 20.7"), (SAR_TEST, "")])
def test_a_unit_too_weak_to_go_over_its_limit_does_not_pass_in_silence(tmp_path, test, text):
    maximum_dbm, tolerance = (20.7, "+1/-1") if text else (19.8, "+1/-2")
    device = device_file(tmp_path, text, maximum_dbm=21.5, tolerance=tolerance)
    [result] = run_unit(tmp_path, device, maximum_dbm, test, share=9)
    assert result.verdict == "pass"
    assert {"no-tas-would-pass", "never-limited"} <= {finding.code for finding in result.findings}


def test_a_unit_outside_its_tolerance_gives_sar_no_scale(tmp_path):
    run = run_unit(tmp_path, device_file(tmp_path, ""), 25, share=1.5)
    assert (run.verdict, codes(run.results[0])) == ("invalid", {"level-check-failed"})


@pytest.mark.slow
def test_with_no_sensor_the_device_file_gives_the_maximum(tmp_path):
    device = device_file(tmp_path, "measured_p_max_dbm.lte2 = 23.9")
    run = run_unit(tmp_path, device, 23.9, share=1.2, placement="phantom")
    assert (run.verdict, run.results[0].max_ratio) == ("fail", pytest.approx(1.2, rel=0.01))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("maximum_dbm", "share", "verdict"),
    [(23.9, 1.2, "invalid"), (22.6, 0.95, "invalid"), (23, 0.75, "pass"), (23, 1.3, "fail")],
)
def test_with_no_measured_maximum_the_tolerance_bounds_both_ways(tmp_path, maximum_dbm, share, verdict):
    run = run_unit(tmp_path, device_file(tmp_path, ""), maximum_dbm, share=share, placement="phantom")
    [result] = run.results
    assert result.verdict == verdict
    assert codes(result) == ({"sar-scale-unknown", "undecided"} if verdict == "invalid" else set())


@pytest.mark.parametrize(
    ("text", "placement", "warned"),
    [("", "phantom", True), ("measured_p_max_dbm.lte2 = 23", "phantom", False), ("", None, False)],
)
def test_the_plan_says_beforehand_that_the_scale_is_unknown(tmp_path, text, placement, warned):
    device = tas_bench.load_device(device_file(tmp_path, text))
    with SimulatedBench(device, placement=placement) as bench:
        warnings = tas_bench.plan(device, bench=bench).warnings
    assert any("measured_p_max_dbm" in warning for warning in warnings) == warned


@pytest.mark.parametrize(
    ("text", "words"), [("lte3 = 23", "no configuration named 'lte3'"), ("lte2 = 25", r"\+2.00 dB"), ("lte2 = nan", "")]
)
def test_a_bad_measured_maximum_is_named(tmp_path, text, words):
    with pytest.raises(tas_bench.InputError, match=f"(?s)measured_p_max_dbm.*{words}"):
        tas_bench.load_device(device_file(tmp_path, f"measured_p_max_dbm.{text}"))


@pytest.mark.parametrize(
    ("tolerance", "maximum_dbm", "text", "problems"),
    [
        ("+1.0/-1.5", 21.8, "", set()),
        ("+1.0/-1.5", 21.55, "", {"level-check-low"}),
        ("+1.0/-1.5", 21.55, "measured_p_max_dbm.lte2 = 21.55", set()),
        ("-0.5 ~ +1", 22.2, "", {"level-check-failed"}),
    ],
)
def test_the_lower_tolerance_is_used(tmp_path, tolerance, maximum_dbm, text, problems):
    run = run_unit(tmp_path, device_file(tmp_path, text, tolerance=tolerance), maximum_dbm, "startup-b_lte2")
    assert (run.verdict, codes(run.results[0])) == ("invalid" if problems else "pass", problems)


@pytest.mark.slow
def test_sim_unit_changes_only_the_rows_that_it_names(tmp_path):
    device = device_file(tmp_path, "", more="lte66,LTE,66,QPSK,A1,body,23,19,1,0.5\n")
    unit = table(tmp_path / "unit.csv", 23.5)
    run = tas_bench.run(device, "band", bench="sim", unit=unit, out=tmp_path / "run", quiet=True)
    measured_w = {check.configuration: check.measured_w for check in events(run, LevelCheck)}
    assert measured_w == pytest.approx({"lte2": 10**-0.65, "lte66": 10**-0.7}, rel=0.01)


def test_a_unit_table_of_other_rows_is_refused(tmp_path, capsys):
    unit = table(tmp_path / "unit.csv")
    unit.write_text(unit.read_text().replace("lte2", "lte02"))
    device = device_file(tmp_path, "")
    assert main(["run", str(device), "--bench", "sim", "--sim-unit", str(unit), "--out", str(tmp_path / "run")]) == 2
    assert "unit.csv: no row has the name" in capsys.readouterr().err


class SlowAndProportional:
    """Starts with a spent budget, decides every 10 s, and scales both radios alike."""

    period_s = 10.0

    def __init__(self):
        self.history = deque([0.95] * 36, maxlen=36)

    def transmit(self, now_s, requests):
        wanted = sum(each.power_w / each.configuration.p_limit_nom_w for each in requests)
        load = min(wanted, max(0.95 * 36 - sum(self.history) + self.history[0], 0.25))
        self.history.append(max(load, 0.25))
        return [each.power_w * load / wanted for each in requests]


@pytest.mark.slow
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_slow_phone_that_scales_both_radios_passes(tmp_path, by_hand):
    pair = '[[simultaneous]]\nconfigurations = ["lte2", "lte66"]\n'
    device = tas_bench.load_device(device_file(tmp_path, pair, more="lte66,LTE,66,QPSK,A2,body,23,19.5,1,0.9\n"))

    def changes(tables):
        tables["run"]["retries"] = 0
        if by_hand:
            del tables["instruments"]["phone"]["tas_off"]

    with SimulatedBench(device, algorithm=SlowAndProportional, changes=changes) as bench:
        run = tas_bench.run(device, "simultaneous", bench=bench, out=tmp_path / "run", quiet=True)
    assert run.verdict == "pass", run.results[0].reasons
