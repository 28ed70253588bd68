"""The entries of a sheet: for each configuration, the cell that gives each of its values.

A wide table has a P_limit column for each state, antenna or regulator. Its header can have one row, as in `Plimit Ant 2
Head (dBm)`, or several rows. P_max, psSAR, the SAR target, the tolerance, the duty cycle and the separation can have
such columns too. A column that names no state or antenna holds for all. An empty P_limit gives no configuration, and a
warning names the cell. If a row has both a 1 g and a 10 g value, `sar_mass_g` chooses.

In a workbook, a merged cell counts for each row and state that it covers. A CSV file keeps that text only in the first
row. So a row with no technology or no band takes its empty cells from the row above, with a warning. It never takes a
P_limit. It takes no P_max, psSAR or duty cycle from another band.

An unknown column is listed in a warning. If its numbers could be a P_limit, and its heading does not call them
something else, the table is refused. Correct the heading, or name it under `ignore_columns` in the device file.

A second header starts a new section, which has its own columns. An antenna or state that differs from an earlier one
only in case or spacing is read as the earlier one, with a warning.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tas_bench._base.wording import shortened
from tas_bench._inputs.device_table import spellings, unlicensed
from tas_bench._inputs.device_table.columns import (
    BY_NAME,
    LIMIT,
    SAR,
    Title,
    name_key,
)
from tas_bench._inputs.device_table.headers import columns_of
from tas_bench._inputs.device_table.problems import Problem
from tas_bench._inputs.device_table.sheet import Place, Section, Sheet, places_listed
from tas_bench._model.configuration import RadioKind
from tas_bench._model.device import UNDECLARED, NotCovered
from tas_bench._tables.cells import quantity, tidy, without_footnotes
from tas_bench._tables.delimited import TableRow, cell_name
from tas_bench._tables.samples import SUMMARY

# Under another band, only these can be the rest of a merged cell. The others belong to the band.
_SHARED_BY_BANDS = (
    "technology",
    "modulation",
    "antenna",
    "state",
    "tolerance_db",
    "lower_tolerance_db",
    "sar_mass_g",
    "power_basis",
    "p_max_basis",
    "p_limit_basis",
)


class Cell(NamedTuple):
    """One value's text, and where it came from."""

    text: str
    title: Title
    place: Place | None = None
    """None for a value from the device file."""
    file: str = ""
    """Empty for the table of limits."""

    @property
    def origin(self) -> str:
        return f"{self.file} {cell_name(*self.place)}".strip() if self.place else "all_rows"

    @property
    def has_value(self) -> bool:
        return bool(self.text) and not spellings.is_nothing(self.text)


@dataclass
class Entry:
    """The cells of one configuration."""

    row: int
    header_row: int
    cells: dict[str, Cell]
    """By the column's name."""


@dataclass
class Entries:
    """The entries of a sheet, with an account of what was not used."""

    sheet: Sheet
    lead: str
    """The column that makes an entry of each of its values."""
    for_all: Mapping[str, Cell]
    regulator: str = ""
    file: str = ""
    radios: Sequence[RadioKind] = ()
    """Those that the device file declares."""
    found: list[Entry] = field(default_factory=list)
    not_covered: list[NotCovered] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    """About each unknown column, which may be why another is missing."""

    def __post_init__(self) -> None:
        self._noted: dict[str, dict[Place, None]] = {}
        has_traffic = any(radio != "cellular" for radio in self.radios)
        for section in self.sheet.sections:
            titles = columns_of(section, self.sheet, self.regulator, self._refuse, self.unknown, has_traffic)
            above: dict[int, Cell] = {}
            for row in section.rows:
                if self._is_data(row, section, titles):
                    above = self._cells(row, titles, above)
                    self._add(row, section, above)
                else:
                    above = {}
        for text, places in self._noted.items():
            self.sheet.warn(f"{text}: {places_listed(places)}.")

    def _note(self, text: str, place: Place | None) -> None:
        if place:
            self._noted.setdefault(text, {})[place] = None

    def _refuse(self, number: int, cause: str) -> None:
        line = f"{self.file}, row {number}{cause}".removeprefix(", ")
        self.problems.append(Problem.at(self.file, number, None, cause.lstrip(":, "), line))

    def _is_data(self, row: TableRow, section: Section, titles: Mapping[int, Title]) -> bool:
        if not "".join(row.cells).strip("-=:_+"):
            return False
        width, label = len(section.titles), row.filled[0]
        if self._is_note(row, titles):
            self.sheet.warn(f"row {row.number} was skipped as a note: {label:.60}")
        elif row.is_comment and not label[1:2].isdigit():
            self.sheet.warn(f"row {row.number} was skipped as a comment: {' '.join(row.filled):.60}")
        elif any(row.cells[width:]) or (self.sheet.spaced and len(row.cells) != width):
            hint = (
                "put quotes around text with spaces"
                if self.sheet.spaced
                else "does a number have a decimal comma without quotes?"
            )
            self._refuse(row.number, f" has {len(row.cells)} cells, and the header has {width}: {hint}")
        else:
            return True
        return False

    def _is_note(self, row: TableRow, titles: Mapping[int, Title]) -> bool:
        """A heading between rows, a footnote or a summary. The start of a row that was cut short is none of these."""
        filled = row.filled
        if self.sheet.spaced and not any(map(quantity, row.cells)):
            return True
        radio = [row.cell(index) for index, title in titles.items() if title.column.name in ("technology", "band")]
        if len(filled) > 2 or (len(radio) == 2 and all(radio) and spellings.is_radio(radio[0])):
            return False
        if filled[0].endswith(":") or (SUMMARY.match(filled[0]) and _column_of(row, titles) != "state"):
            return True
        if any(title.column.plausible and _is_number(row.cell(index)) for index, title in titles.items()):
            return False
        continues = any((row.number, index) in self.sheet.merged for index in range(row.cells.index(filled[0])))
        if continues or (row.cells.index(filled[0]) > min(titles, default=0) and _column_of(row, titles) == "state"):
            return False
        return len(filled) == 1 or " " in filled[0] or filled[0].isalpha()

    def _cells(self, row: TableRow, titles: Mapping[int, Title], above: Mapping[int, Cell]) -> dict[int, Cell]:
        cells = {}
        for index, title in titles.items():
            place = self.sheet.merged.get((row.number, index), (row.number, index))
            if place[1] not in titles or titles[place[1]].column is not title.column:
                place = (row.number, index)
            cells[index] = Cell(self.sheet.rows[place[0]].cell(place[1]), title, place, self.file)
        radio = [index for index, title in titles.items() if title.column.name in ("technology", "band")]
        blank = [index for index in radio if not cells[index].text]
        if not above:
            return cells
        goes_on = blank and all(cells[index].text == above[index].text for index in radio if index < blank[0])
        first = next(iter(cells.values()))
        if not goes_on and (first.text or first.title.column.name not in ("antenna", "state")):
            return cells
        # Saved as CSV, a merged cell keeps its text only in its first row.
        same_band = goes_on and any(titles[index].column.name == "band" for index in blank)
        for index, title in titles.items():
            name = title.column.name
            inherits = name not in (self.lead, "name") and (same_band or name in _SHARED_BY_BANDS)
            if inherits and not cells[index].text and above[index].text:
                self._note("these empty cells were read as merged with the cell above", cells[index].place)
                cells[index] = above[index]
        return cells

    def _add(self, row: TableRow, section: Section, by_index: Mapping[int, Cell]) -> None:
        columns: dict[str, list[Cell]] = {}
        for cell in by_index.values():
            columns.setdefault(cell.title.column.name, []).append(cell)
        technology, band = (columns[name][0].text if name in columns else "" for name in ("technology", "band"))
        radio = spellings.not_covered_radio(technology, band)
        kind = None if unlicensed.is_millimetre_wave(technology, band) else unlicensed.RADIO_KINDS.get(radio or "")
        if radio and kind not in self.radios:
            antenna = columns["antenna"][0].text if "antenna" in columns else ""
            where = f"{self.file} row {row.number}".strip()
            untested = NotCovered(
                radio=radio, technology=tidy(technology), band=tidy(band), antenna=tidy(antenna), row=where
            )
            self.not_covered.append(untested.model_copy(update={"why": UNDECLARED}) if kind else untested)
            return
        entries = [Entry(row.number, section.header.number, cells) for cells in self._expanded(row, columns)]
        used = {cell.place for entry in entries for cell in entry.cells.values()}
        for cell in by_index.values():
            if not radio and cell.has_value and cell.title.column in (unlicensed.CHANNEL, *unlicensed.DENSITIES):
                self._note("these cells were not used, since their column is not for cellular rows", cell.place)
            elif cell.place not in used and cell.title.column.plausible and re.search(r"\d", cell.text):
                self._note("these numbers belong to no configuration and were not used", cell.place)
            elif spellings.unmarked(cell.text) != tidy(cell.text) or without_footnotes(cell.text) != cell.text:
                self._note("these cells point to a footnote, which was not read", cell.place)
        self.found += entries

    def _expanded(self, row: TableRow, columns: Mapping[str, Sequence[Cell]]) -> Iterator[dict[str, Cell]]:
        """The cells of each configuration in a row. A wide table has one for each value of its lead column."""
        given = {name: cell for name, cell in self.for_all.items() if name in ("antenna", "state")}
        given |= {
            name: columns[name][0] for name in ("antenna", "state") if name in columns and _fills(columns, given, name)
        }
        leads = columns.get(self.lead, ())
        slots: dict[tuple[str, ...], dict[str, Cell]] = {}
        for each in leads:
            names = _names_in_title(each, given) | given
            slots.setdefault(tuple(map(name_key, _antenna_and_state(names))), names)
        for names in list(slots.values()) or [given]:
            cells = {name: self._pick(row, alike, names, columns) for name, alike in columns.items()}
            lead = cells.get(self.lead)
            if lead and not lead.has_value and (lead.text or len(slots) > 1):
                if not lead.text or len(slots) == 1:
                    self._note(f"these cells hold no {_TERMS[self.lead]}, so they give no configuration", lead.place)
                continue
            for name in (
                name for name, cell in cells.items() if cell is None and columns[name][0].title.column.required
            ):
                texts = shortened([repr(cell.title.heading.text) for cell in columns[name]])
                meant = " and ".join(f"{name} {cell.text!r}" for name, cell in names.items())
                self._refuse(row.number, f": none of the columns {texts} is for {meant or 'all rows'}")
            yield {name: cell for name, cell in cells.items() if cell} | names

    def _pick(
        self, row: TableRow, cells: Sequence[Cell], names: Mapping[str, Cell], columns: Mapping[str, Sequence[Cell]]
    ) -> Cell | None:
        """Of several columns of one kind, the one whose heading says most about this antenna and state."""
        fitting = [cell for cell in cells if cell.title.holds_for(*_antenna_and_state(names))]
        if len(fitting) < 2:
            return next(iter(fitting), None)
        filled = [cell for cell in fitting if cell.has_value] or fitting[:1]
        most = max(len(cell.title.tags) for cell in filled)
        best = [cell for cell in filled if len(cell.title.tags) == most]
        masses = [*columns.get("sar_mass_g", ()), *filter(None, [self.for_all.get("sar_mass_g")])]
        if mass := next((number[0] for cell in masses if (number := quantity(cell.text))), None):
            best = [cell for cell in best if cell.title.mass == f"{mass:g}"] or best
        if len(best) > 1:
            texts = " and ".join(repr(cell.title.heading.text) for cell in best)
            hint = "give sar_mass_g, in a column or under [all_rows]" if best[0].title.mass else "empty one of them"
            self._refuse(row.number, f": {texts} each hold a value for one configuration: {hint}")
        return best[0]


_TERMS = {LIMIT: "P_limit", SAR: "psSAR"}


def _fills(columns: Mapping[str, Sequence[Cell]], given: Mapping[str, Cell], name: str) -> bool:
    return bool(columns[name][0].text) or name not in given


def _antenna_and_state(names: Mapping[str, Cell]) -> tuple[str, str]:
    antenna, state = (names[name].text if name in names else "" for name in ("antenna", "state"))
    return antenna, state


def _names_in_title(lead: Cell, given: Mapping[str, Cell]) -> dict[str, Cell]:
    title = lead.title
    names = {"antenna": title.antenna}
    if title.rest:
        names["antenna" if "state" in given and not title.antenna else "state"] = title.rest
    return {
        name: Cell(text, Title(BY_NAME[name], title.heading), lead.place, lead.file)
        for name, text in names.items()
        if text
    }


def _column_of(row: TableRow, titles: Mapping[int, Title]) -> str | None:
    title = titles.get(row.cells.index(row.filled[0]))
    return title.column.name if title else None


def _is_number(cell: str) -> bool:
    return bool(re.match(r"[-+<≤±]? ?[.,]?\d", spellings.unmarked(cell))) and len(cell) < 20
