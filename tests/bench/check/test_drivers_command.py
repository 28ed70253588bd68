import json
from importlib.metadata import EntryPoint

import pytest

from tas_bench._base import plugins
from tas_bench._cli.main import main


def test_settings_are_listed_with_their_help(capsys):
    assert main(["drivers", "scpi-meter", "device-steps"]) == 0
    text = capsys.readouterr().out
    assert '  unit: "W" | "mW" | "dBm"; required\n      The unit of that reading.' in text
    assert "  interval_s: number; default 0.1" in text
    assert text.count("      restarts: true or false; default false") == 1
    assert "rs-nrp" not in text


def test_every_driver_of_ours_and_every_setting_is_described(capsys):
    assert main(["drivers", "--json"]) == 0
    drivers = json.loads(capsys.readouterr().out)["drivers"]
    assert [driver["name"] for driver in drivers] == list(plugins.installed("drivers"))
    for driver in drivers:
        assert driver.get("description"), driver
        assert all(setting.get("description") for setting in driver["settings"]["properties"].values()), driver["name"]


@pytest.mark.parametrize(
    ("target", "cause"), [("no_such_module:X", "cannot be imported"), ("json:dumps", "not a Driver")]
)
def test_a_broken_plug_in_is_reported_and_hides_no_other(capsys, monkeypatch, target, cause):
    monkeypatch.setitem(plugins.installed("drivers"), "broken", EntryPoint("broken", target, "tas_bench.drivers"))
    assert main(["drivers", "broken", "rs-nrp"]) == 0
    output = capsys.readouterr()
    assert cause in output.err
    assert "rs-nrp (power-meter" in output.out


def test_an_unknown_name_is_bad_input(capsys):
    assert main(["drivers", "rs-nrq"]) == 2
    assert "did you mean" in capsys.readouterr().err
