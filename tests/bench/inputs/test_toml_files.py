import shutil

import pytest

from tas_bench import InputError
from tas_bench._inputs.bench import load_bench
from tas_bench._inputs.device import load_device
from tests.campaign import EXAMPLES, example

DEVICE = """table = 'tables\\module.csv'
[identity]
manufacturer = "Société Générale"
[states.hotspot]
trigger = "menu"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "tables").mkdir()
    shutil.copy(EXAMPLES / "module.csv", tmp_path / "tables")
    return tmp_path / "device.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_device_file_in_each_encoding_of_notepad(path, encoding):
    path.write_text(DEVICE, encoding, newline="\r\n")
    device = load_device(path)
    assert (device.identity.manufacturer, device.configurations) == ("Société Générale", example().configurations)
    assert ["read as cp1252" in warning for warning in device.warnings] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("manufacturer", "manufactuer", "identity.manufactuer: is not a known key; did you mean 'manufacturer'"),
        ("hotspot", "hotspots", "no state 'hotspots'; did you mean 'hotspot'"),
        ('"menu"', "“menu”", "plain quotes"),
        ('= "menu"', '=\xa0"menu"', "no-break"),
        ('"menu"', '"proximity"', "needs worst_case_sar_w_per_kg"),
        ("'tables\\module.csv'", '"tables\\module.csv"', "single quotes"),
        ("module.csv", "other.csv", "other.csv: cannot be read"),
        ('"menu"', '"menu"\n[[pins]]\nkind = "drop"\nconfigurations = ["x"]', r"pins\[1\].configurations"),
    ],
)
def test_a_wrong_device_file_is_refused_by_cause(path, old, new, cause):
    path.write_text(DEVICE.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=cause):
        load_device(path)


def test_a_bench_file_finds_its_loss_table_beside_it(tmp_path):
    (tmp_path / "cables").mkdir()
    (tmp_path / "cables" / "a1.csv").write_text("Frequency (MHz);Loss (dB)\n1000;10,5\n2000;11,5\n")
    text = """[instruments.sensor]
driver = "rs-nrp"
[ports.A1]
meter = "sensor"
meter_loss_db = 'cables\\a1.csv'
base_station_loss_db = "2.5 dB"
"""
    (tmp_path / "bench.toml").write_text(text, "utf-16", newline="\r\n")
    port = load_bench(tmp_path / "bench.toml").ports["A1"]
    assert (port.meter_loss_db.at_db(1500), port.base_station_loss_db.at_db(1500)) == pytest.approx((11, 2.5))
