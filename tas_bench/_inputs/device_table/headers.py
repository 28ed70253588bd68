"""Which columns of a section count, and what each of them is."""

import re
from collections.abc import Callable

from tas_bench._base.wording import shortened, suggestion
from tas_bench._inputs.device_table.columns import COLUMNS, LIMIT, Title, loose_columns, read_title, regulator_named
from tas_bench._inputs.device_table.sheet import Section, Sheet
from tas_bench._inputs.device_table.spellings import is_radio
from tas_bench._inputs.device_table.unlicensed import read_own_title
from tas_bench._tables.accounting import Cells, Extent
from tas_bench._tables.cells import Heading, heading
from tas_bench._tables.vocabulary import Role, role_of

# Reports print these beside the limits.
_NO_LIMIT = re.compile(
    r"\b(?:tol|uncert|meas|conducted|tune|target|max|pmax|min|margin|back ?off|reduc|offset|delta|scal|drift|old|prev"
    r"|frame|burst|averag|avg|output|eirp|erp|gain|sar|ch\b|channel|plot|page|table|item|no\b)"
)

Refuse = Callable[[int, str], None]
"""Takes a row's number, and what follows it in the message."""


def columns_of(
    section: Section, sheet: Sheet, regulator: str, refuse: Refuse, unused: list[str], has_traffic: bool
) -> dict[int, Title]:
    """The columns that count, by index. A sentence about each of the others is added to `unused`."""
    titles = _titles(section, sheet, regulator, unused, has_traffic)
    if any(title.column.name == LIMIT for title in titles.values()):
        for index, text in enumerate(section.titles):
            if index not in titles and _may_be_limit(heading(text), [row.cell(index) for row in section.rows]):
                refuse(
                    section.header.number,
                    f": column {repr(text) if text else index + 1} is unknown, and its numbers may be a P_limit: give "
                    "it a heading like 'Plimit Body (dBm)', or name it under ignore_columns in a device file",
                )
    return _chosen(titles, section, sheet, regulator, refuse, unused)


def _may_be_limit(title: Heading, cells: list[str]) -> bool:
    words = " ".join(title.words)
    if title.unit not in (None, "dBm") or _NO_LIMIT.search(words):
        return False
    may_be_state = role_of(title) in (Role.UNKNOWN, Role.POWER, Role.SERIES, Role.SETTING)
    if title.unit is None and "limit" not in words and not may_be_state:
        return False
    numbers = Extent().add(Cells.of(cells).numbers())
    # Small whole numbers with no unit are counts and codes.
    least_dbm = 12 if numbers.whole and title.unit is None else 5
    return numbers.may_be_measured and least_dbm <= numbers.lowest <= numbers.highest <= 36


def _titles(section: Section, sheet: Sheet, regulator: str, unused: list[str], has_traffic: bool) -> dict[int, Title]:
    titles = {index: found for index, text in enumerate(section.titles) if (found := read_title(text, regulator))}
    for index, text in enumerate(section.titles):
        if has_traffic and index not in titles and (own := read_own_title(text)):
            titles[index] = own
        taken = {title.column for title in titles.values()}
        cells = [row.cell(index) for row in section.rows[:50]]
        for column in () if index in titles else loose_columns(text):
            fits = column.name != "technology" or all(map(is_radio, filter(None, cells)))
            if column not in taken and index not in titles and fits:
                titles[index] = Title(column, heading(text))
    absent = [column.name for column in COLUMNS if all(title.column is not column for title in titles.values())]
    for index, text in enumerate(section.titles):
        if text and index not in titles:
            hint = suggestion(text, absent)
            note = f"the column {text!r} is unknown and was not used{hint if hint.endswith('?') else '.'}"
            sheet.warn(note)
            unused.append(f"row {section.header.number}: {note}")
        elif not text and any(row.cell(index) for row in section.rows):
            sheet.warn(f"column {index + 1} has no heading and was not used.")
    return dict(sorted(titles.items()))


def _chosen(
    titles: dict[int, Title], section: Section, sheet: Sheet, regulator: str, refuse: Refuse, unused: list[str]
) -> dict[int, Title]:
    """The titles without the columns of other regulators."""
    named = sorted({title.regulator for title in titles.values()} - {""})
    chosen = regulator_named(regulator) if regulator else next(iter(named), "")
    own = {(title.column, title.tags) for title in titles.values() if chosen and title.regulator == chosen}
    others = {
        index: title
        for index, title in titles.items()
        if title.regulator != chosen and (title.regulator or (title.column, title.tags) in own)
    }
    texts = shortened([repr(title.heading.text) for title in others.values()])
    if others and not regulator:
        refuse(
            section.header.number,
            f": there are columns for {' and for '.join([*named, 'no regulator'][: max(len(named), 2)])}: choose "
            f'in a device file that names this table, with regulator = "{named[-1]}"',
        )
    elif others:
        sheet.warn(f"the regulator is {chosen}, so these columns were not used: {texts}.")
        unused.append(f"row {section.header.number}: these columns are not for {chosen}: {texts}")
    elif named and not regulator:
        sheet.warn(f"the columns for {chosen} were used, since the table has none for another regulator.")
    kept: dict[int, Title] = {}
    first: dict[object, Title] = {}
    for index, title in titles.items():
        if index in others:
            continue
        twin = first.setdefault((title.column, title.tags, title.mass), title)
        if any(twin is each for each in kept.values()):
            both = f"{twin.heading.text!r} and {title.heading.text!r}"
            refuse(section.header.number, f": {both} are both the column {title.column.name}")
        else:
            kept[index] = title
    return kept
