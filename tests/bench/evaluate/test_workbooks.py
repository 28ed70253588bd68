"""Workbooks as they are: written by scripts, marked up by hand, or in another format. Each reader treats them alike."""

import re
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from tas_bench import InputError, load_device
from tas_bench._tables import limits
from tests.bench.evaluate.field_log import CURVE, DBM, LIMIT, RATIO, behind

TABLE = [
    ["Band", "Modulation", "Antenna", "State", "Pmax (dBm)", "Plimit (dBm)", "Tolerance (dB)", "SAR 1g (W/kg)"],
    *([f"LTE B{band}", "QPSK", "A1", "body", 23, limit, 1, 0.9] for band, limit in ((2, 20.5), (7, 20), (66, 19.5))),
]
LOG = [["Time (s)", "Power (dBm)"], *([4 * index, level] for index, level in enumerate(DBM))]
LOSS = [["Frequency (MHz)", "Loss (dB)"], *CURVE]


def saved(folder, rows, change=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book.active)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def patched(path, *replacements):
    """Each replacement is a pattern and its new text, for all the parts."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    for pattern, text in replacements:
        assert any(re.search(pattern, part) for part in parts.values()), pattern
        parts = {name: re.sub(pattern, lambda _, text=text: text, part) for name, part in parts.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, part in parts.items():
            book.writestr(name, part)
    return path


def with_formulas(folder, rows, column, stored="0"):
    rows = [rows[0], *([*row[:column], "=1-1", *row[column + 1 :]] for row in rows[1:])]
    return patched(saved(folder, rows), ("<v ?/>|<v></v>", f"<v>{stored}</v>"))


def limits_of(path):
    return [(row.band, row.p_limit_nom_dbm) for row in load_device(path).configurations]


@pytest.mark.slow
@pytest.mark.parametrize("stored", ["0", ""])
def test_formulas_that_were_never_calculated_are_refused(tmp_path, refused, stored):
    cause = "never calculated: save the file once from Excel"
    assert re.search(f"F2, F3, F4 .*{cause}", refused(with_formulas(tmp_path, TABLE, 5, stored), command="plan"))
    assert cause in refused(*behind(with_formulas(tmp_path, LOSS, 1, stored)))
    for column in (0, 1):
        assert cause in refused(with_formulas(tmp_path, LOG, column, stored), *LIMIT)


def test_a_zero_that_excel_calculated_is_read(tmp_path):
    path = patched(with_formulas(tmp_path, TABLE, 6), (' fullCalcOnLoad="1"', ""))
    assert [row.tolerance_db for row in load_device(path).configurations] == [0, 0, 0]


def test_formulas_that_are_not_needed_do_no_harm(tmp_path, judged):
    assert judged(saved(tmp_path, [*LOG, [], ["Mean", "=AVERAGE(B2:B131)"]]), *LIMIT)["max_ratio"] == RATIO
    assert len(limits_of(with_formulas(tmp_path, [[*row, "Notes"] for row in TABLE], 8))) == 3


def test_a_second_port_of_formulas_is_not_taken_for_zeros(tmp_path, refused):
    assert "never calculated" in refused(with_formulas(tmp_path, [[*row, "Port 2"] for row in LOG], 2), *LIMIT)


def strike(*names):
    def change(sheet):
        for name in names:
            sheet[name].font = Font(strike=True)

    return change


def test_struck_text_is_refused_by_its_cells(tmp_path, refused):
    def change(sheet):
        sheet["A2"] = CellRichText("LTE B", TextBlock(InlineFont(strike=True), "2"), "5")
        strike("A4", "F4")(sheet)

    assert "A2, A4, F4 holds struck-through text" in refused(saved(tmp_path, TABLE, change), command="plan")
    assert "B9 holds struck-through" in refused(saved(tmp_path, LOG, strike("B9")), *LIMIT)
    assert "B4 holds struck-through" in refused(*behind(saved(tmp_path, LOSS, strike("B4"))))


def test_hidden_rows_and_columns_are_read_and_named(tmp_path, judged):
    def hide(sheet):
        sheet.row_dimensions[4].hidden = sheet.column_dimensions["B"].hidden = True

    device = load_device(saved(tmp_path, TABLE, hide))
    results = [judged(saved(tmp_path, LOG, hide), *LIMIT), judged(*behind(saved(tmp_path, LOSS, hide)))]
    assert (len(device.configurations), *(result["max_ratio"] for result in results)) == (3, RATIO, RATIO)
    for warnings in (device.warnings, *(result["warnings"] for result in results)):
        assert re.search("hidden.*row 4.*hidden.*column B", " ".join(warnings))


@pytest.mark.parametrize(
    "replacements",
    [
        [
            ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
            ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
        ],
        [("</fills>", "<fill/></fills>")],
        [(r' r="[A-Z]*\d+"', "")],
    ],
    ids=["strict", "an empty fill", "cells with no names"],
)
def test_other_writers_workbooks_are_read(tmp_path, replacements):
    assert limits_of(patched(saved(tmp_path, TABLE), *replacements)) == [("2", 20.5), ("7", 20), ("66", 19.5)]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("content.xml", ".ods"),
        ("xl/workbook.bin", ".xlsb"),
        ("Index/Document.iwa", "Numbers"),
        ("log.csv", "ZIP archive"),
        (b"\x1f\x8b\x08\x00", "compressed archive"),
        (b"<html><table><tr><td>1</td>", "web page"),
        (b'<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">', "Excel 2003 XML"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, refused, content, name):
    path = tmp_path / "a.xlsx"
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(content, "x")
    for message in (refused(path, command="plan"), refused(path, *LIMIT), refused(*behind(path))):
        assert name in message and "damaged" not in message


def test_a_sheet_of_the_loss_file_is_chosen_by_the_option_that_the_message_names(tmp_path, refused, judged):
    def second_sheet(sheet):
        other = sheet.parent.create_sheet("A2")
        for row in LOSS:
            other.append(row)

    path = saved(tmp_path, [LOSS[0], [700, 1], [2700, 2]], second_sheet)
    assert "choose one with --loss-sheet" in refused(*behind(path), "--sheet", "A2")
    assert judged(*behind(path), "--loss-sheet", "A2")["max_ratio"] == RATIO


@pytest.mark.slow
def test_an_endless_row_is_refused_and_far_empty_cells_are_not_kept(tmp_path):
    with pytest.raises(InputError, match="row 5: a table may have at most 1,000 columns"):
        load_device(patched(saved(tmp_path, TABLE), ("</sheetData>", f"<row>{'<c/>' * 20_000}</row></sheetData>")))
    rows = "".join(f'<row><c r="XFD{number}" s="0"/></row>' for number in range(5, 5000))
    assert len(limits_of(patched(saved(tmp_path, TABLE), ("</sheetData>", f"{rows}</sheetData>")))) == 3


@pytest.mark.parametrize(
    ("added", "cause"),
    [("<row/>" * 30_000, "only formatted"), ('<mergeCell ref="A1:Z900"/>' * 900, "with the merged")],
    ids=["empty", "merged"],
)
def test_the_limits_on_what_holds_no_value(tmp_path, monkeypatch, added, cause):
    monkeypatch.setattr(limits, "WORKBOOK_EMPTY_TAGS", 10_000)
    monkeypatch.setattr(limits, "TABLE_CELLS", 20_000)
    with pytest.raises(InputError, match=cause):
        load_device(patched(saved(tmp_path, TABLE), ("</sheetData>", f"{added}</sheetData>")))
