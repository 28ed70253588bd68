"""A basis for each of the two powers, and the duty cycle of test mode."""

import pytest

from tas_bench import InputError, load_device

HEADER = "Technology,Band,Modulation,Antenna,State,Pmax (dBm),Plimit (dBm),Tolerance (dB),psSAR 1g (W/kg),Duty cycle"


def load(tmp_path, headings, *rows, device_file=""):
    (tmp_path / "t.csv").write_text("\n".join([f"{HEADER},{headings}", *rows]))
    (tmp_path / "d.toml").write_text(f'table = "t.csv"\n{device_file}')
    return load_device(tmp_path / "d.toml").configurations


def milliwatts(row):
    return pytest.approx((1e3 * row.p_max_nom_w, 1e3 * row.p_limit_nom_w), rel=1e-3)


@pytest.mark.parametrize(
    ("cells", "expected_mw"),
    [
        ("NR,n78,QPSK,A1,body,26,17,1,1,25%,burst,frame", (99.53, 50.12)),
        ("NR,n78,QPSK,A1,body,20,23,1,1,25%,frame,burst", (100, 49.88)),
        ("NR,n78,QPSK,A1,body,26,Pmax,1,1,25%,burst,frame", (99.53, 99.53)),
        ("GSM,850,GMSK,A1,body,33,21,1,1,1/8,Burst average,Frame average", (249.4, 125.9)),
        ("LTE,2,QPSK,A1,body,23,20,1,1,,burst,frame", (199.5, 100)),
        ("LTE,2,QPSK,A1,body,23,20,1,1,,burst,", (199.5, 100)),
    ],
)
def test_each_power_has_its_own_basis(tmp_path, cells, expected_mw):
    [row] = load(tmp_path, "Pmax basis,Plimit basis", cells)
    assert expected_mw == milliwatts(row)


def test_one_basis_for_all_rows_takes_the_place_of_the_common_one(tmp_path):
    cells, for_all = "NR,n78,QPSK,A1,body,26,17,1,1,25%,burst", '[all_rows]\np_limit_basis = "frame"'
    [row] = load(tmp_path, "Power basis", cells, device_file=for_all)
    assert (row.p_limit_nom_dbm, round(row.gap_db, 2)) == (17, 2.98)


def test_a_wifi_row_keeps_burst_levels(tmp_path):
    cells, radios = "WIFI,5,,A1,body,20,14,1,1,50%,frame", '[tas]\nradios = ["wifi"]'
    [row] = load(tmp_path, "Plimit basis", cells, device_file=radios)
    assert (row.power_basis, (50, 25.12)) == ("burst", milliwatts(row))


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("NR,n78,QPSK,A1,body,26,17,1,1,25%,burst,", "only the other power has a basis"),
        ("NR,n78,QPSK,A1,body,26,17,1,1,25%,burst,peak", "peak"),
        ("NR,n78,QPSK,A1,body,26,17,1,1,100%,burst,frame", "test mode. Give the highest uplink duty cycle"),
    ],
)
def test_what_cannot_be_converted_is_refused_once(tmp_path, cells, words):
    with pytest.raises(InputError, match=words) as error:
        load(tmp_path, "Pmax basis,Plimit basis", cells)
    assert str(error.value).count("row 2") == 1
