"""Saves rows of cells as people's programs do."""

import csv
import io
import re
from dataclasses import dataclass

import openpyxl
import pytest
from hypothesis import strategies as st

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


@dataclass(frozen=True)
class Form:
    encoding: str = "utf-8"
    delimiter: str = ","
    decimal: str = "."
    line_end: str = "\n"
    quote_all: bool = False
    title: tuple[str, ...] = ()
    empty_rows: bool = False
    empty_columns: int = 0
    workbook: bool = False


FORMS = {
    **{encoding: Form(encoding=encoding) for encoding in ENCODINGS},
    "semicolons": Form(delimiter=";"),
    "tabs": Form(delimiter="\t"),
    "spaces": Form(delimiter=" "),
    "German Excel": Form("cp1252", ";", ",", "\r\n"),
    "Excel's Unicode text": Form("utf-16", "\t", ",", "\r\n"),
    "quoted decimal commas": Form(decimal=","),
    "old Mac": Form(line_end="\r"),
    "Python's csv on Windows": Form(line_end="\r\r\n"),
    "all quoted": Form(quote_all=True),
    "title": Form(title=("Essai à Montréal, salle 2", "", "Offset: 10.5 dB")),
    "comments": Form(title=("# exported 2026-03-04 12:00:00", "// 3, 4, 5")),
    "Chinese title": Form("gbk", title=("深圳实验室功率记录",)),
    "empty rows and columns": Form(empty_rows=True, empty_columns=2),
    "workbook": Form(workbook=True),
    "untidy workbook": Form(workbook=True, title=("Lab 2", ""), empty_rows=True, empty_columns=1),
}
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
ANY_FORM = st.builds(
    Form,
    encoding=st.sampled_from(ENCODINGS),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quote_all=st.booleans(),
    title=st.lists(st.sampled_from(["", "Prüfstand 7", "# a, b; c", "Date: 2026-03-04"]), max_size=3).map(tuple),
    empty_rows=st.booleans(),
    empty_columns=st.integers(0, 2),
    workbook=st.sampled_from([False, False, False, True]),
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


def save(folder, rows, form=FORMS["utf-8"], name="file"):
    padding = [""] * form.empty_columns
    table = [[line] if line else [] for line in form.title]
    for index, row in enumerate(rows):
        table.append([*padding, *map(str, row), *padding])
        if form.empty_rows and index % 7 == 3:
            table.append([""] * len(table[-1]) * (index % 2))
    if form.workbook:
        book = openpyxl.Workbook()
        for row in table:
            book.active.append([float(cell) if _NUMBER.fullmatch(cell) else cell or None for cell in row])
        book.save(folder / f"{name}.xlsx")
        return folder / f"{name}.xlsx"
    text = io.StringIO()
    text.write("".join(line + form.line_end for line in form.title))
    quoting = csv.QUOTE_ALL if form.quote_all else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=form.delimiter, lineterminator=form.line_end, quoting=quoting)
    for row in table[len(form.title) :]:
        writer.writerow([cell.replace(".", form.decimal) if _NUMBER.fullmatch(cell) else cell for cell in row])
    (folder / f"{name}.csv").write_bytes(text.getvalue().encode(form.encoding))
    return folder / f"{name}.csv"
