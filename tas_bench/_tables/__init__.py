"""Text files and workbooks as rows, cells and columns of numbers. It knows nothing of devices or benches.

Device tables, logs, loss tables and SAR exports can have any of these forms:

- The encoding can be UTF-8, UTF-16 or UTF-32, also in a TOML file. Western and Chinese code pages are guessed, and a
  message says so. For any other code page, give `--encoding`.
- The delimiter can be a comma, semicolon, tab, bar or space, with or without quotes.
- Numbers can have decimal points or commas, exponents, and a typographic minus.
- Titles and comments can stand above the header. Rows and columns can be empty.
- In an XLSX workbook, the one visible sheet that holds a table is read. If there are several, give `--sheet`. A formula
  gives its stored result.

Old `.xls` files and workbooks with a password are refused. Save them as `.xlsx`.
"""

__all__ = [
    "cells",
    "columns",
    "delimited",
    "intervals",
    "layout",
    "limits",
    "marks",
    "samples",
    "source",
    "text",
    "times",
    "workbook",
]
