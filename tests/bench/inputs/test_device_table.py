import csv

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tas_bench import InputError
from tas_bench._cli.main import main
from tas_bench._inputs.device import load_device
from tests.bench.inputs.saving import ANY_FORM, Form, each_form, save
from tests.campaign import EXAMPLES, example

with (EXAMPLES / "phone.csv").open(encoding="utf-8") as file:
    HEADER, *ROWS = csv.reader(file)
CLEAN = example("phone").configurations
NUMBER = {row[0]: number for number, row in enumerate(ROWS, 2)}


def changed(*changes):
    rows = [list(row) for row in ROWS]
    for name, column, cell in changes:
        rows[NUMBER[name] - 2][HEADER.index(column)] = cell
    return [HEADER, *rows]


def without(*columns):
    return [[cell for title, cell in zip(HEADER, row, strict=True) if title not in columns] for row in [HEADER, *ROWS]]


def refusal(path):
    with pytest.raises(InputError) as error:
        load_device(path)
    assert path.name in str(error.value)
    return str(error.value)


def test_the_clean_table_is_read_as_written():
    assert len(CLEAN) == len(ROWS)
    for row, cells in zip(CLEAN, ROWS, strict=True):
        for column, cell in zip(HEADER, cells, strict=True):
            value = getattr(row, column)
            assert value == (cell if isinstance(value, str) else float(cell))


@each_form
def test_each_form_gives_the_clean_table(tmp_path, form):
    assert load_device(save(tmp_path, [HEADER, *ROWS], form)).configurations == CLEAN


def test_headings_as_typed_in_any_order(tmp_path):
    typed = "Config,RAT, BAND ,FDD/TDD,Mod.,Ant,DSI,Freq [MHz],Pmax (dBm),Plimit nom (dBm),Tolerance (dB),Power basis"
    rows = [[*typed.split(","), "Duty Cycle", "psSAR (W/kg)", "Mass (g)"], *ROWS]
    device = load_device(save(tmp_path, [row[::-1] for row in rows]))
    assert (device.configurations, device.warnings) == (CLEAN, ())


@pytest.mark.parametrize(
    "change",
    [
        *(("lte2-a1-body", "band", cell) for cell in ("B2", "Band 2", "LTE B02", "2.0", "B2 (1900)")),
        *(("wcdma2-a1-body", "band", cell) for cell in ("II", "Band II", "PCS1900")),
        *(("gsm1900-a1-body", "band", cell) for cell in ("PCS1900", "GSM 1900", "PCS", "1,900")),
        ("n78-a3-body", "band", "78"),
        ("wcdma2-a1-body", "technology", "UMTS"),
        ("n78-a3-body", "technology", "5G NR"),
        ("lte41-a1-body", "technology", "LTE TDD"),
        ("lte2-a1-body-64qam", "modulation", "64-QAM"),
        ("lte41-a1-body", "duty_cycle", "60%"),
        ("lte41-a1-body", "duty_cycle", "60 %"),
        ("gsm1900-a1-body", "duty_cycle", "1/8"),
        ("lte2-a1-body", "p_max_nom_dbm", "23.5 dBm"),
        ("lte2-a1-body", "tolerance_db", "±1"),
        ("lte2-a1-body", "frequency_mhz", "1.88 GHz"),
        ("lte2-a1-body", "frequency_mhz", "1,880"),
        ("lte2-a1-body", "duplex", ""),
        ("lte7-a2-limb", "sar_mass_g", "10 g"),
    ],
    ids=lambda change: change[2],
)
def test_values_as_typed(tmp_path, change):
    assert load_device(save(tmp_path, changed(change))).configurations == CLEAN


def test_a_typographic_minus(tmp_path):
    device = load_device(save(tmp_path, changed(("lte2-a1-body", "p_limit_nom_dbm", "−2.5"))))
    assert device.configurations[0].p_limit_nom_dbm == -2.5


def test_absent_columns_are_made_from_the_others(tmp_path):
    rows = load_device(save(tmp_path, without("name", "duplex", "frequency_mhz"))).configurations
    assert [(row.name, row.duplex) for row in rows] == [(row.name, row.duplex) for row in CLEAN]
    assert rows[0].frequency_mhz == (1850 + 1910) / 2


def test_another_case_makes_no_second_antenna_or_state(tmp_path):
    device = load_device(save(tmp_path, changed(("lte7-a1-body", "state", "Body"), ("n25-a1-body", "antenna", "a 1"))))
    assert device.configurations == CLEAN
    assert "'a 1' was read as 'A1'" in device.warnings[0]


@pytest.mark.parametrize(
    ("name", "column", "cell", "cause"),
    [
        ("lte7-a1-body", "p_max_nom_dbm", "230", "implausible"),
        ("lte7-a1-body", "p_limit_nom_dbm", "", "empty"),
        ("lte7-a1-body", "p_limit_nom_dbm", "nan", "not a number"),
        ("lte7-a1-body", "tolerance_db", "-1", "implausible"),
        ("lte7-a1-body", "frequency_mhz", "1880", "outside the uplink"),
        ("lte7-a1-body", "band", "2/4", "not an uplink band"),
        ("lte7-a1-body", "duplex", "TDD", "is FDD"),
        ("lte7-a1-body", "technology", "LTF", "not one of"),
        ("lte7-a1-body", "name", "lte2-a1-body", "repeated: row 2"),
        ("lte7-a1-body", "antenna", "A/B", "cannot name an antenna"),
        ("lte7-a1-body", "ps_sar_w_per_kg", "#REF!", "spreadsheet error"),
        ("lte41-a1-body", "power_basis", "", "never guessed"),
        ("gsm1900-a1-body", "duty_cycle", "", "never guessed"),
        ("lte41-a1-body", "duty_cycle", "60", "percentage"),
        ("lte41-a1-body", "duty_cycle", "0.6%", "implausible"),
    ],
)
def test_a_wrong_cell_is_named_by_row_column_and_cause(tmp_path, name, column, cell, cause):
    message = refusal(save(tmp_path, changed((name, column, cell))))
    assert f"row {NUMBER[name]}, column {column}: " in message
    assert cause in message


def test_all_errors_come_together_with_rows_as_an_editor_counts_them(tmp_path):
    rows = changed(("lte2-a1-body", "band", "?"), ("lte2-a1-body", "tolerance_db", "9"), (ROWS[-1][0], "state", ""))
    message = refusal(save(tmp_path, rows, Form(title=("Title", ""))))
    assert "3 errors" in message
    for place in ("row 4, column band", "row 4, column tolerance_db", f"row {len(ROWS) + 3}, column state"):
        assert place in message


def test_a_bad_table_stops_a_run_before_it_makes_its_folder(tmp_path, capsys):
    table = save(tmp_path, without("p_limit_nom_dbm"))
    assert main(["run", str(table), "--bench", "sim", "--out", str(tmp_path / "out")]) == 2
    assert "file.csv: row 1: the column p_limit_nom_dbm is missing" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_an_unknown_column_is_named(tmp_path):
    device = load_device(save(tmp_path, [[*HEADER, "Positon"], *([*row, "back"] for row in ROWS)]))
    assert "'Positon' is unknown and was not used; did you mean 'position'?" in device.warnings[0]


def test_a_power_with_no_unit_is_refused(tmp_path):
    assert "has no unit" in refusal(save(tmp_path, [[title.removesuffix("_dbm") for title in HEADER], *ROWS]))


def test_decimal_commas_without_quotes_are_refused(tmp_path):
    path = save(tmp_path, [HEADER, *ROWS])
    path.write_text(path.read_text().replace("23.5", "23,5", 1))
    assert "row 2 has 16 cells" in refusal(path)


def test_a_guessed_code_page_is_said_and_can_be_given(tmp_path):
    path = save(tmp_path, changed(("lte2-a1-body", "state", "тело")), Form("cp1251"))
    assert "--encoding" in load_device(path).warnings[0]
    assert load_device(path, encoding="cp1251").configurations[0].state == "тело"


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    path = save(tmp_path, changed(("lte2-a1-body", "state", "tête à côté")))
    path.write_bytes(b"# 25 \xb0C\n" + path.read_bytes())
    assert load_device(path).configurations[0].state == "tête à côté"


def test_sheets_merged_cells_and_percentages(tmp_path):
    book = openpyxl.load_workbook(path := save(tmp_path, [HEADER, *ROWS], Form(workbook=True)))
    book.active.merge_cells("B2:B11")
    book.active.cell(NUMBER["lte41-a1-body"], HEADER.index("duty_cycle") + 1).number_format = "0%"
    book.create_sheet("Cover", 0).append(["Project", 7])
    book.save(path)
    assert load_device(path).configurations == CLEAN

    book.copy_worksheet(book["Sheet"]).title = "Old"
    book["Old"]["I2"] = 24
    book.save(path)
    assert "--sheet" in refusal(path)
    assert load_device(path, sheet="2").configurations == CLEAN
    assert load_device(path, sheet="old").configurations[0].p_max_nom_dbm == 24


def test_a_formula_that_was_never_worked_out_is_not_an_empty_cell(tmp_path):
    path = save(tmp_path, changed(("lte2-a1-body", "frequency_mhz", "=1850+10")), Form(workbook=True))
    assert "cell H2 holds a formula with no stored result" in refusal(path)


ROW = st.fixed_dictionaries(
    {
        "state": st.text("abcé ,;\"'", min_size=1, max_size=6).map(lambda text: "s" + "_".join(text.split())),
        "p_max_nom_dbm": st.integers(-9000, 35000).map(lambda value: value / 1000),
        "p_limit_nom_dbm": st.integers(0, 350).map(lambda value: value / 10),
        "tolerance_db": st.sampled_from([0, 0.5, 1, 1.125]),
        "ps_sar_w_per_kg": st.integers(1, 4000).map(lambda value: value / 1000),
    }
)


@pytest.mark.slow
@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from(CLEAN), ROW), min_size=1, max_size=6), st.permutations(HEADER), ANY_FORM)
def test_random_tables_in_random_forms_come_back(tmp_path_factory, drawn, header, form):
    rows = [row.model_copy(update={**values, "name": f"r{index}"}) for index, (row, values) in enumerate(drawn)]
    cells = [[getattr(row, column) for column in header] for row in rows]
    assert list(load_device(save(tmp_path_factory.getbasetemp(), [header, *cells], form)).configurations) == rows
