"""Rows of Wi-Fi and Bluetooth, as reports print them."""

import pytest

from tas_bench._base.errors import InputError
from tas_bench._inputs.device import load_device

HEADER = "Technology,Band,Mode,Channel,Antenna,State,Duty cycle,Pmax (dBm),Plimit (dBm),Tolerance (dB),psSAR 1g (W/kg)"


def load(folder, *rows, radios=("cellular", "wifi", "bluetooth"), more=""):
    (folder / "table.csv").write_text("\n".join([HEADER + more, *rows]), encoding="utf-8")
    (folder / "device.toml").write_text(f'table = "table.csv"\n[tas]\nradios = {list(radios)}')
    return load_device(folder / "device.toml")


def line(signal, duty="98%", more=""):
    return f"{signal},A4,body,{duty},20,16,1,0.9{more}"


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ("WIFI,5,,", ("WIFI", "5", "", 5180, None)),
        ("BT,2.4,,", ("BT", "2.4", "", 2441, None)),
        (",WLAN 5GHz 802.11ax,,", ("WIFI", "5", "802.11ax", 5180, None)),
        (",U-NII-3,,", ("WIFI", "5", "", 5785, None)),
        ("WLAN,UNII-2C,802.11ac VHT80,", ("WIFI", "5", "802.11ac", 5610, 80)),
        ("WLAN5.8G,,802.11n-HT40,151", ("WIFI", "5", "802.11n", 5755, 40)),
        ("Wi-Fi 6E,,,5", ("WIFI", "6", "", 5975, None)),
        ("Wi-Fi 6,2.4 GHz,OFDM,Ch 5", ("WIFI", "2.4", "", 2432, None)),
        ("802.11b,,DSSS,14", ("WIFI", "2.4", "802.11b", 2484, None)),
        ("WLAN 802.11b/g/n,2450,,", ("WIFI", "2.4", "", 2437, None)),
        (",Bluetooth BR,GFSK,78", ("BT", "2.4", "BR", 2480, None)),
        ("Bluetooth,,3-DH5,0", ("BT", "2.4", "EDR", 2402, None)),
        ("BLE,,,19", ("BT", "2.4", "LE", 2440, None)),
    ],
)
def test_a_spelling_is_read(signal, expected, tmp_path):
    (row,) = load(tmp_path, line(signal)).configurations
    assert (row.technology, row.band, row.mode, row.frequency_mhz, row.bandwidth_mhz) == expected
    assert row.p_max_nom_w == pytest.approx(0.098)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (line("Wi-Fi 6,,,"), "must name one band"),
        (line("WLAN,2.4GHz/5GHz,,"), "must name one band"),
        (line("WLAN 802.11b,5 GHz,,"), "must name one band"),
        (line("Bluetooth,5 GHz,,"), "must name one band"),
        (line("WLAN,U-NII-3,,36"), "5180 MHz is outside 5745 to 5825"),
        (line("WLAN,2.4,,36"), "'36' is not the number of a channel"),
        (line("WLAN,5,,mid"), "'mid' is not the number of a channel"),
        (line("WLAN,5,,", duty=""), "highest duty cycle"),
    ],
)
def test_a_doubtful_row_is_refused_by_its_cell(row, cause, tmp_path):
    with pytest.raises(InputError, match=f"row 2, column .*{cause}"):
        load(tmp_path, row)


def test_only_declared_radios_become_configurations(tmp_path):
    rows = (line("LTE,2,QPSK,18900", duty=""), line("WLAN,5,,"), line("BT,,,"), line("WiGig,60 GHz,,"))
    device = load(tmp_path, *rows, radios=["cellular", "wifi"])
    assert [row.name for row in device.configurations] == ["lte2-a4-body", "wifi5-a4-body"]
    assert [(row.radio, "[tas] radios" in row.why) for row in device.not_covered] == [
        ("Bluetooth", True),
        ("Wi-Fi", False),
    ]
    assert any("not for cellular rows: D2" in warning for warning in device.warnings)
    with pytest.raises(InputError, match=r"radios = .* under \[tas\]"):
        load(tmp_path, rows[1], radios=["cellular"])


def test_power_density_is_read_in_its_unit_and_only_at_6_ghz(tmp_path):
    more = ",APD 4cm² (W/m²),psPD (mW/cm2)"
    (row,) = load(tmp_path, line("WLAN,6,,", more=",2.7,0.65"), more=more).configurations
    assert (row.apd_w_per_m2, row.ipd_w_per_m2) == (2.7, 6.5)
    with pytest.raises(InputError, match="only in the 6 GHz band"):
        load(tmp_path, line("WLAN,5,,", more=",2.7,"), more=more)
