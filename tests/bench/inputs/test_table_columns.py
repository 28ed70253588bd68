"""Cells that hold two values, and columns that a device table does not need."""

import string

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import InputError, load_device

HEADER = "Band,{},Antenna,State,Pmax (dBm),Plimit (dBm),Tolerance (dB),SAR 1g (W/kg)"
ROWS = ("LTE B2,{},A1,body,23.5,20.5,1,0.94", "LTE B7,{},A1,body,23,20,1,0.88", "LTE B66,{},A1,head,22.5,19.5,1,1.07")


def table(folder, *added, modulation=("Modulation", "QPSK")):
    """`added` is one more column, from its heading down."""
    lines = [HEADER.format(modulation[0]), *(row.format(modulation[1]) for row in ROWS)]
    lines = [f"{line},{cell}" for line, cell in zip(lines, added, strict=True)] if added else lines
    (folder / "a.csv").write_text("\n".join(lines))
    return folder / "a.csv"


@pytest.mark.parametrize("title", ["BW/ Modulation", "Modulation", "Modulation / Bandwidth"])
@pytest.mark.parametrize("cell", ["10 MHz/QPSK", "10M_QPSK", "QPSK (10MHz)", "10/QPSK", "QPSK 10 MHz"])
def test_a_bandwidth_beside_the_modulation(tmp_path, title, cell):
    rows = load_device(table(tmp_path, modulation=(title, cell))).configurations
    assert [(row.modulation, row.bandwidth_mhz) for row in rows] == [("QPSK", 10)] * 3


def test_two_bandwidths_must_agree(tmp_path):
    with pytest.raises(InputError, match=r"row 3, .*differs from the 10 MHz"):
        load_device(table(tmp_path, "BW (MHz)", 10, 20, 10, modulation=("Modulation", "10 MHz/16-QAM")))


@pytest.mark.parametrize("band", ["LTE Band 12/17", "NR n41 SRS", "LTE CA_41C", "n77 (x) y"])
def test_an_odd_band_is_refused_by_its_cell(tmp_path, band):
    path = table(tmp_path)
    path.write_text(path.read_text().replace("LTE B7", band))
    with pytest.raises(InputError) as error:
        load_device(path)
    assert f"row 3, column 'Band' (band): {band!r}" in str(error.value)
    assert "row 1" not in str(error.value)


@pytest.mark.parametrize("title", ["Lower tolerance (dB)", "Tolerance - (dB)", "-Tol"])
def test_a_column_for_the_lower_tolerance(tmp_path, title):
    rows = load_device(table(tmp_path, title, -1.5, 1.5, "")).configurations
    assert [(row.tolerance_db, row.lower_tolerance_db) for row in rows] == [(1, 1.5), (1, 1.5), (1, None)]


@pytest.mark.parametrize("title", ["Plimit new (dBm)", "Hotspot", "Limit (dBm)", "Ant 2", "DSI 2"])
def test_a_column_that_may_be_a_limit_is_refused_until_it_is_named(tmp_path, title):
    with pytest.raises(InputError, match=r"may be a P_limit.*ignore_columns"):
        load_device(table(tmp_path, title, 18.5, 18, 17))
    (tmp_path / "a.toml").write_text(f'table = "a.csv"\nignore_columns = ["{title}"]')
    device = load_device(tmp_path / "a.toml")
    assert [row.p_limit_nom_dbm for row in device.configurations] == [20.5, 20, 19.5]
    assert title in device.warnings[0]


@pytest.mark.parametrize("title", ["Measured power (dBm)", "Tune-up limit (dBm)", "Liquid temp", "Plot No."])
def test_what_reports_print_beside_the_limits_is_only_listed(tmp_path, title):
    assert title in load_device(table(tmp_path, title, 22.5, 21, 22)).warnings[0]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.text(string.ascii_letters, min_size=5, max_size=9),
    st.sampled_from([(18.5, 18, 17), ("north", "south", "north"), (0, 1, 0)]),
)
def test_no_added_column_is_passed_over_in_silence(tmp_path_factory, title, cells):
    folder = tmp_path_factory.getbasetemp()
    try:
        device = load_device(table(folder, title, *cells))
    except InputError:
        return
    assert device.configurations != load_device(table(folder)).configurations or title in device.warnings[0]


@pytest.mark.parametrize("delimiter", ["\t", ", "])
def test_a_heading_of_two_words_does_not_make_spaces_the_delimiter(tmp_path, delimiter):
    path = table(tmp_path, modulation=("BW/ Modulation", "10 MHz/QPSK"))
    path.write_text(path.read_text().replace(",", delimiter))
    assert len(load_device(path).configurations) == 3
