"""Text files and workbooks as rows, cells and columns of numbers. It knows nothing of devices or benches.

Device tables, logs, loss tables and SAR exports can have any of these forms:

- The encoding can be UTF-8, UTF-16 or UTF-32, also in a TOML file. Western and Chinese code pages are guessed, and a
  message says so. For any other code page, give `--encoding`.
- The delimiter can be a comma, semicolon, tab, bar or space, with or without quotes.
- Numbers can have decimal points or commas, exponents, and a typographic minus.
- Titles and comments can stand above the header. Rows and columns can be empty.
- In an XLSX workbook, the one visible sheet that holds a table is read. If there are several, give `--sheet`. Both the
  ordinary and the strict form of XLSX are read.
- A formula gives its stored result. A script that writes a workbook stores nothing or 0, and asks for a calculation.
  Such a cell is refused if it is needed, so save the file once from Excel.
- A cell with struck-through text is refused if it is needed. Hidden rows and columns are read, and a warning
  names them.

These formats are named and refused: `.xls`, `.xlsb`, `.ods`, Numbers, Excel 2003 XML, HTML, PDF, archives, and
workbooks with a password. Save them as `.xlsx` or CSV. Text with NUL bytes among its rows is refused with the row.
`python -m studies.fuzzing` gives each reader damaged files, and checks that it reads or refuses them within 2 s.
"""

__all__ = [
    "accounting",
    "cells",
    "columns",
    "delimited",
    "formats",
    "layout",
    "limits",
    "samples",
    "source",
    "text",
    "time_axis",
    "times",
    "vocabulary",
    "workbook",
]
