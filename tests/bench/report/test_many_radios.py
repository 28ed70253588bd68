"""The report of Wi-Fi, MIMO and a group of more than two radios."""

import re

import pytest

import tas_bench
from studies.harness import laptop_with_modem
from tests.bench.report.pages import squeezed, text_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    device, folder = laptop_with_modem(), tmp_path_factory.mktemp("radios")
    plan = tas_bench.plan(device, procedure="fcc")
    group = next(test.id for test in plan if test.kind == "simultaneous" and len(test.configurations) == 4)
    tests = [group, "full-load_wifi5-mimo-lap"]
    run = tas_bench.run(device, *tests, procedure="fcc", bench="sim", out=folder / "run", quiet=True)
    (details := folder / "details.toml").write_text("instruments.bluetooth.calibration_due = 2020-01-01")
    tas_bench.write_report(run, details=details, formats="html,pdf")
    return run


@pytest.mark.parametrize("form", ["html", "pdf"])
def test_each_radio_of_a_group_has_its_mean(run, form):
    [group] = [result for result in run.results if result.id.startswith("simultaneous")]
    text = squeezed(text_of(run.folder, form))
    means = re.findall(r"Radio(\d),[^:]+:(\d\.\d{4})\(", text)
    assert [place for place, _ in means] == list("1234") and max(float(mean) for _, mean in means) <= group.max_ratio


def test_access_points_are_equipment_and_their_calibration_counts(run):
    text = text_of(run.folder, "html")
    assert "Access point or testerhostapd" in text and "Traffic sourceiperf3" in text
    assert "access-point (hostapd)" in re.sub(r"\s*\(", " (", text)
    assert re.search(r"bluetooth was used on \S+ after its calibration expired on 2020-01-01", text)


def test_the_method_names_each_chain_and_each_window(run):
    text = text_of(run.folder, "html")
    assert "chains of a MIMO configuration are not added" in text
    assert re.search(r"wifi5-mimo-lapmeter-Main-2\nmeter-Aux", text)
    assert "Wi-Fi 2.4 GHz, 5 GHz, 6 GHz; Bluetooth 2.4 GHz" in text
    assert "and over 30 s in the 6 GHz band of Wi-Fi" in text
