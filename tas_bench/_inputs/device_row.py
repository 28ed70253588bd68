"""From the cells of one row to a configuration, with everything that is wrong with them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from tas_bench._inputs import device_columns as spelling
from tas_bench._inputs.device_columns import COLUMNS, Column
from tas_bench._model.bands import find_band
from tas_bench._model.device import Configuration
from tas_bench._tables.cells import Heading, quantity, tidy, unit_named
from tas_bench._tables.delimited import TableRow, is_spreadsheet_error

_CHOICES = {
    "technology": spelling.TECHNOLOGIES,
    "modulation": spelling.MODULATIONS,
    "duplex": spelling.DUPLEX_MODES,
    "power_basis": spelling.POWER_BASES,
}
_NOTHING = ("", "-", "--", "n/a", "na", "n.a.", "s.o.")
_GSM_MODULATIONS = ("GMSK", "8PSK")
_LONGEST_NAME = 200
_HIGHEST_SAR_MHZ = 10_000


@dataclass(frozen=True)
class Placed:
    """Where a column stands in this table."""

    index: int
    title: Heading


class RowReader:
    def __init__(self, row: TableRow, places: dict[str, Placed]) -> None:
        self.problems: list[str] = []
        self._number = row.number
        self._places = places
        self._cells = {name: row.cell(place.index) for name, place in places.items()}
        self._values: dict[str, Any] = {}
        self._refused: set[str] = set()
        mass = spelling.sar_mass_in(places["ps_sar_w_per_kg"].title) if "ps_sar_w_per_kg" in places else None
        if mass and not self._cells.get("sar_mass_g"):
            self._cells["sar_mass_g"] = mass
        for column in COLUMNS:
            try:
                self._read(column)
            except ValueError as error:
                self._refuse(column.name, str(error))
        if mass and self._values.get("sar_mass_g", int(mass)) != int(mass):
            self._refuse("sar_mass_g", f"this differs from the {mass} g in the heading of psSAR")
        if "technology" in self._values:
            self._settle_band()
            self._check_modulation()
            self._settle_duty_cycle()

    def configuration(self) -> Configuration | None:
        """None if the row has a problem, or the table lacks a column."""
        if self.problems or any(column.required and column.name not in self._values for column in COLUMNS):
            return None
        values = self._values
        parts = [values["technology"] + values["band"], values["antenna"], values["state"]]
        parts[0] = values["band"] if values["technology"] == "NR" else parts[0]
        if values["modulation"] not in ("QPSK", "GMSK"):
            parts.append(values["modulation"])
        return Configuration(**{"name": "-".join(parts).lower().replace(" ", "-"), **values})

    @property
    def given_name(self) -> str | None:
        return self._values.get("name")

    def _refuse(self, name: str, cause: str) -> None:
        title = self._places[name].title.text if name in self._places else name
        label = name if title == name else f"{title!r} ({name})"
        self.problems.append(f"row {self._number}, column {label}: {cause}")
        self._refused.add(name)
        self._values.pop(name, None)

    def _read(self, column: Column) -> None:
        if column.name not in self._cells:
            return
        cell = self._cells[column.name]
        if not cell or (tidy(cell).lower() in _NOTHING and not column.required):
            if column.required:
                raise ValueError("the cell is empty")
        elif is_spreadsheet_error(cell):
            raise ValueError(f"the cell holds the spreadsheet error {cell}")
        elif column.plausible:
            self._values[column.name] = self._read_number(column, cell, *column.plausible)
        elif column.name == "technology":
            # 'LTE TDD' also says something about another column.
            both = re.fullmatch(r"(fdd|tdd|td)?(.*?)(fdd|tdd)?", spelling.squeezed(cell))
            if both and (mode := both[1] or both[3]) and both[2]:
                cell, self._cells["duplex"] = both[2], self._cells.get("duplex") or mode.ljust(3, "d")
            self._values[column.name] = spelling.one_of(spelling.TECHNOLOGIES, cell)
        elif column.name in _CHOICES:
            self._values[column.name] = spelling.one_of(_CHOICES[column.name], cell)
        else:
            self._values[column.name] = _read_name(column.name, cell)

    def _read_number(self, column: Column, cell: str, least: float, most: float) -> float:
        text = re.sub(r"^(±|\+/?-)\s*", "", tidy(cell)) if column.name == "tolerance_db" else tidy(cell)
        share = re.fullmatch(r"(\d{1,3}) ?/ ?([1-9]\d{0,2})", text) if column.name == "duty_cycle" else None
        number = (int(share[1]) / int(share[2]), "") if share else quantity(text)
        if number is None:
            raise ValueError(f"{cell!r} is not a number")
        value, written_unit = number
        title = self._places[column.name].title if column.name in self._places else None
        unit = (unit_named(written_unit) or written_unit) or (title.unit if title and not share else None)
        if unit is None and column.unit == "dBm":
            raise ValueError(f"{cell!r} has no unit: write (dBm) in the heading")
        if unit is not None and unit not in column.units:
            raise ValueError(f"{cell!r} is in {unit}, not in {' or '.join(column.units) or 'a plain number'}")
        scale = column.units[unit] if unit else 1.0
        if column.unit == "dBm":
            if unit in ("dBm", "dBW"):
                value += 30 if unit == "dBW" else 0
            else:
                value = 10 * math.log10(value * scale * 1000) if value * scale > 0 else -math.inf
        else:
            if column.name == "frequency_mhz" and value * scale < least:
                # No band lies so low, so the mark in '1,880' or '1.880' groups thousands.
                value = (quantity(text, "." if "," in text else ",") or number)[0]
            value = value if scale == 1 else float(f"{value * scale:.12g}")
        if not least <= value <= most:
            expected = f"{least:g} to {most:g} {column.unit or ''}".rstrip()
            hint = ", or a percentage such as 40%" if column.name == "duty_cycle" else ""
            raise ValueError(f"{cell!r} is implausible: expected {expected}{hint}")
        if column.name == "sar_mass_g" and value not in (1, 10):
            raise ValueError(f"{cell!r} is neither 1 g nor 10 g")
        if column.name == "resource_blocks" and value != int(value):
            raise ValueError(f"{cell!r} is not a whole number")
        return int(value) if column.name in ("sar_mass_g", "resource_blocks") else value

    def _settle_band(self) -> None:
        values = self._values
        if "band" not in values:
            return
        technology = values["technology"]
        name = spelling.band_name(technology, values["band"])
        band = find_band(technology, name) if name else None
        if band is None:
            self._refuse("band", f"{values['band']!r} is not an uplink band of {technology}")
            return
        if band.low_mhz > _HIGHEST_SAR_MHZ:
            self._refuse("band", f"{name} is a millimetre-wave band, which has no SAR: leave its rows out")
        values["band"] = name
        if values.setdefault("duplex", band.duplex) != band.duplex:
            self._refuse("duplex", f"{technology} band {name} is {band.duplex}, not {values['duplex']}")
        if not band.low_mhz <= values.setdefault("frequency_mhz", band.middle_mhz) <= band.high_mhz:
            self._refuse(
                "frequency_mhz",
                f"{values['frequency_mhz']:g} MHz is outside the uplink of {technology} band {name}, "
                f"{band.low_mhz:g} to {band.high_mhz:g} MHz",
            )

    def _check_modulation(self) -> None:
        technology, modulation = self._values["technology"], self._values.get("modulation")
        if modulation and (technology == "GSM") != (modulation in _GSM_MODULATIONS):
            self._refuse("modulation", f"{technology} does not use {modulation}")

    def _settle_duty_cycle(self) -> None:
        values = self._values
        if values["technology"] == "GSM" or values.get("duplex") == "TDD":
            kind = "GSM" if values["technology"] == "GSM" else "TDD"
            needs = {"power_basis": "its power basis, frame or burst", "duty_cycle": "its duty cycle"}
            for name, what in needs.items():
                if name not in values and name not in self._refused:
                    self._refuse(name, f"a {kind} row needs {what}, which is never guessed")
            if values.get("duty_cycle") == 1:
                self._refuse(
                    "duty_cycle", f"a {kind} uplink is not on air all the time: give its share, also for frame levels"
                )
            return
        frame_based = values.get("power_basis") != "burst" and "power_basis" not in self._refused
        if values.get("duplex") == "FDD" and frame_based and values.get("duty_cycle", 1) != 1:
            self._refuse("duty_cycle", "an FDD row with frame-averaged levels has a duty cycle of 1")


def _read_name(column: str, cell: str) -> str:
    text = unicodedata.normalize("NFC", " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split()))
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError(f"{cell!r} holds a control character")
    if not 0 < len(text) <= _LONGEST_NAME:
        raise ValueError(f"the text must have 1 to {_LONGEST_NAME} characters")
    if column == "antenna" and ("/" in text or text in (".", "..")):
        raise ValueError(f"{cell!r} cannot name an antenna: the name becomes an HDF5 group, so no '/' and no lone '.'")
    return text
