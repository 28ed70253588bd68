"""The files that users write, and the files that a run stores."""

from docs.generator.keys import Keys
from docs.generator.markdown import details_of, page, table
from tas_bench._inputs.device_table.columns import COLUMNS
from tas_bench._model.configuration import Configuration
from tas_bench._model.summary import Summary
from tas_bench._model.thresholds import CURRENT_THRESHOLDS, Thresholds
from tas_bench._report.details import Details
from tas_bench._starter import schemas
from tas_bench._tables import limits

_STRICT = "An unknown key is an error. A path starts at the folder of this file."


def _columns():
    for column in COLUMNS:
        low, high = column.plausible or (None, None)
        yield (
            f"`{column.name}`",
            column.about or Configuration.model_fields[column.name].description,
            "yes" if column.required else "",
            f"{low:g} to {high:g} {column.unit or ''}" if column.plausible else "",
            ", ".join(word for word in column.synonyms.split() if "nom" not in word or word == "nom"),
        )


def _size_limits():
    def size(bytes_):
        return f"{bytes_ // limits.MEGABYTE:,} MB"

    tables = (
        f"{size(limits.TABLE_BYTES)}, {limits.TABLE_ROWS:,} rows, {limits.TABLE_LINES:,} lines with the empty ones, "
        f"and {limits.TABLE_CELLS:,} cells"
    )
    sweep = f"{size(limits.TABLE_BYTES)}, {limits.TABLE_LINES:,} lines and {limits.TOUCHSTONE_POINTS:,} frequencies"
    book = (
        f"{limits.WORKBOOK_STYLES:,} entries of styles, {limits.TABLE_CELLS:,} different texts, and about "
        f"{limits.WORKBOOK_EMPTY_TAGS:,} empty rows and cells that are only formatted"
    )
    return [
        ("A TOML file", f"{size(limits.TOML_BYTES)}, and {limits.TOML_KEY_PARTS} parts in a dotted key"),
        ("A device table or loss table", f"{tables}; as a workbook, {size(limits.UNPACKED_TABLE_BYTES)} unpacked"),
        ("A Touchstone file", sweep),
        ("A workbook", book),
        ("A log", f"{size(limits.LOG_BYTES)}; as a workbook, {size(limits.UNPACKED_LOG_BYTES)} unpacked"),
        ("An imported SAR recording", f"{limits.SERIES_ROWS:,} samples"),
        ("A line, or a cell of a workbook", f"{limits.LINE_CHARACTERS:,} characters"),
        ("Columns", f"{limits.COLUMNS:,}"),
        ("Rows above the header", f"{limits.ROWS_ABOVE_HEADER:,}"),
    ]


def _device_table():
    return page(
        "The device table",
        "[Describe a device](../how-to/device-files.md) shows examples. "
        "[Text files and workbooks](tables.md) lists the file formats.",
        "## Columns",
        "Case, spaces and punctuation in a heading do not matter, so `Air interface` matches `airinterface`.",
        table(["Column", "Meaning", "Required", "Range", "Headings"], _columns()),
        "## Spellings of filed reports",
        details_of("tas_bench._inputs.device_table.spellings"),
        "## Wi-Fi and Bluetooth",
        details_of("tas_bench._inputs.device_table.unlicensed"),
        "## Layouts",
        details_of("tas_bench._inputs.device_table.entries"),
        "## Joining two tables",
        details_of("tas_bench._inputs.device_table.joining"),
    )


def _bench_file():
    return page(
        "The bench file",
        f"[Set up a bench](../how-to/bench.md) shows an example. {_STRICT} "
        "Each instrument also takes the settings of its [driver](drivers.md).",
        "## Keys",
        *Keys(schemas.bench_schema(), described_elsewhere={"Loss": "Path loss"}).sections(),
        "## Path loss",
        details_of("tas_bench._inputs.loss"),
    )


def _thresholds():
    values = CURRENT_THRESHOLDS.model_dump()
    rows = [(f"`{name}`", field.description, values[name]) for name, field in Thresholds.model_fields.items()]
    return page(
        "Fixed thresholds",
        "A lab cannot change these thresholds of the [verdict](../explanations/verdicts.md). "
        "It can change those under [`[rules]`](bench-file.md#rules). Each attempt's file stores both sets.",
        table(["Name", "Meaning", "Value"], rows),
    )


def _stored_files():
    return page(
        "Stored files",
        "## A run's folder",
        details_of("tas_bench._storage.run_folder"),
        "## An attempt's HDF5 file",
        details_of("tas_bench._storage.layout"),
        "## Files in use",
        details_of("tas_bench._storage.replacing"),
        "## JUnit",
        details_of("tas_bench._observers.junit"),
        "## The webhook",
        details_of("tas_bench._observers.webhook"),
        "## summary.json",
        *Keys(Summary.model_json_schema(), toml=False).sections(),
    )


def _toml_file(title, guide, schema):
    return page(title, f"{guide} shows an example. {_STRICT}", "## Keys", *Keys(schema).sections())


def pages():
    return {
        "device-table.md": _device_table(),
        "device-file.md": _toml_file(
            "The device file", "[Describe a device](../how-to/device-files.md)", schemas.device_schema()
        ),
        "bench-file.md": _bench_file(),
        "procedure-file.md": _toml_file(
            "The procedure file", "[Write your own procedure](../how-to/procedures.md)", schemas.procedure_schema()
        ),
        "details-file.md": _toml_file(
            "The details file", "[Write the report](../how-to/report.md)", Details.model_json_schema()
        ),
        "tables.md": page(
            "Text files, workbooks and logs",
            details_of("tas_bench._tables"),
            "## Size limits",
            table(["Input", "At most"], _size_limits()),
            "## Every column is accounted for",
            details_of("tas_bench._tables.accounting"),
            "## Logs",
            details_of("tas_bench._evaluate.log"),
        ),
        "thresholds.md": _thresholds(),
        "files.md": _stored_files(),
    }.items()
