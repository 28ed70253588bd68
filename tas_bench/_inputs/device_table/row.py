"""The configuration that the cells of one row give, with everything that is wrong with them."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from tas_bench._inputs.device_table import spellings, unlicensed
from tas_bench._inputs.device_table.columns import BY_NAME, COLUMNS, LIMIT, SAR, Column, Title
from tas_bench._inputs.device_table.entries import Cell, Entry
from tas_bench._inputs.device_table.problems import Problem
from tas_bench._model.bands import find_band
from tas_bench._model.configuration import Configuration
from tas_bench._tables.cells import quantity, tidy, unit_named, without_footnotes
from tas_bench._tables.delimited import is_spreadsheet_error

_BASES = {"p_max_nom_dbm": "p_max_basis", LIMIT: "p_limit_basis"}
_CHOICES = {"duplex": spellings.DUPLEX_MODES} | dict.fromkeys(("power_basis", *_BASES.values()), spellings.POWER_BASES)
_TEST_MODE_ADVICE = (
    ". A SAR report prints 100% where the device ran in test mode. Give the highest uplink duty cycle that the device "
    "reaches in a network, from its maker. If P_limit was set at 100%, it is a frame average beside a burst P_max: "
    "give p_limit_basis as frame, and p_max_basis as burst"
)
_MODES = {
    "technology": (spellings.technology_in, spellings.TECHNOLOGIES),
    "modulation": (spellings.modulation_in, spellings.MODULATIONS),
}
_GSM_MODULATIONS = ("GMSK", "8PSK")
_GSM_FRAME_SLOTS = 8
_SIGNAL_COLUMNS = ("technology", "band", "modulation")
# SAR systems count the idle frame too, and print 1:8.3 for one slot.
_SLOT_SLACK = 0.06
_LONGEST_NAME = 200
_HINTS = {
    "state": ": add it, or give each state a column with a heading like 'Plimit Head (dBm)'",
    LIMIT: ": give it the heading 'Plimit (dBm)', or give each state a column like 'Plimit Head (dBm)'",
    SAR: ": add it, or name a second table in the device file, with sar_table",
} | dict.fromkeys(
    ("tolerance_db", "modulation", "sar_mass_g", "antenna", "p_max_nom_dbm"),
    ": add it, or give one value under [all_rows] in the device file",
)


class RowReader:
    """The reader of one entry.

    With `needed`, the entry is half of a row that is still to be joined, and only those columns must be there.
    """

    def __init__(
        self, entry: Entry, for_all: Mapping[str, Cell], needed: Collection[str] | None = None, file: str = ""
    ) -> None:
        self.entry = entry
        self.problems: list[str] = []
        self.lacks_columns = False
        self.values: dict[str, Any] = {}
        """By column. `slots` and `power_class` are there if a cell names them."""
        self.cells = {name: cell for name, cell in entry.cells.items() if cell.has_value}
        """Where each value came from, unless it follows from the band."""
        self._file, self._refused = file, set[str]()
        self._needed = [column.name for column in COLUMNS if column.required] if needed is None else needed
        self._packed_bandwidth = ""
        self._add_what_is_implied(for_all if needed is None else {})
        signal = self._read_signal()
        for column in (*COLUMNS, unlicensed.CHANNEL, *unlicensed.DENSITIES) if signal else COLUMNS:
            if not (signal and column.name in _SIGNAL_COLUMNS):
                self._read_or_refuse(column)
        mass = self.cells[SAR].title.mass if SAR in self.cells else ""
        if mass and self.values.get("sar_mass_g", int(mass)) != int(mass):
            self._refuse("sar_mass_g", f"this differs from the {mass} g in the heading of psSAR")
        if (packed := quantity(self._packed_bandwidth)) and self.values.get("bandwidth_mhz", packed[0]) != packed[0]:
            self._refuse("bandwidth_mhz", f"this differs from the {self._packed_bandwidth} beside the modulation")
        if signal:
            self._settle_signal(signal)
            if needed is None:
                self._settle_airtime(for_all.get("duty_cycle"))
        elif "technology" in self.values:
            self._settle_band()
            self._check_modulation()
            if needed is None:
                self._settle_duty_cycle(for_all.get("duty_cycle"))

    def configuration(self) -> Configuration | None:
        """The configuration, or None if the row has a problem."""
        if self.problems:
            return None
        values = {name: value for name, value in self.values.items() if name in Configuration.model_fields}
        parts = [values["technology"] + values["band"], values["antenna"], values["state"]]
        parts[0] = values["band"] if values["technology"] == "NR" else parts[0]
        if values.get("modulation", "QPSK") not in ("QPSK", "GMSK"):
            parts.append(values["modulation"])
        return Configuration(**{"name": "-".join(parts).lower().replace(" ", "-"), **values})

    def _add_what_is_implied(self, for_all: Mapping[str, Cell]) -> None:
        """Unpack the values that reports put into one cell, as in 'LTE Band 41 PC2' and 'GPRS 4Tx slots'."""
        cells = self.cells

        def imply(name: str, text: str | None, source: Cell) -> None:
            if text and name not in cells:
                cells[name] = source._replace(text=text, title=Title(BY_NAME[name], source.title.heading))

        if "modulation" in cells and (both := spellings.bandwidth_and_modulation(cells["modulation"].text)):
            source = cells.pop("modulation")
            imply("modulation", both[1], source)
            imply("bandwidth_mhz", both[0], source)
            self._packed_bandwidth = both[0]
        if "band" in cells:
            imply("technology", spellings.technology_of_band(cells["band"].text), cells["band"])
        if sar := cells.get(SAR) or self.entry.cells.get(SAR):
            imply("sar_mass_g", sar.title.mass and f"{sar.title.mass} g", sar)
        mode = cells.get("technology") or for_all.get("technology")
        technology = spellings.technology_in(mode.text) if mode else None
        if mode and technology:
            imply("duplex", spellings.duplex_in(mode.text), mode)
            imply("modulation", spellings.modulation_of_mode(technology, mode.text), mode)
        for cell in filter(None, map(cells.get, ("technology", "band", "modulation"))):
            if power_class := spellings.power_class_in(cell.text):
                self.values["power_class"] = power_class
            if technology == "GSM" and (slots := spellings.slots_in(cell.text)):
                self.values["slots"] = slots
                imply("duty_cycle", f"{slots}/{_GSM_FRAME_SLOTS}", cell)
        cells.update({name: cell for name, cell in for_all.items() if name not in cells and name != "duty_cycle"})
        if LIMIT in cells and spellings.squeezed(cells[LIMIT].text) == "pmax" and "p_max_nom_dbm" in cells:
            cells[LIMIT] = cells["p_max_nom_dbm"]

    def _refuse(self, name: str, cause: str) -> None:
        cell = self.cells.get(name) or self.entry.cells.get(name)
        title = cell.title.heading.text if cell else name
        label = name if title == name else f"{title!r} ({name})"
        file, row = (cell.file, cell.place[0]) if cell and cell.place else (self._file, self.entry.row)
        place = f"all_rows.{name}" if cell and not cell.place else f"{file}, row {row}, column {label}".lstrip(", ")
        column = cell.place[1] if cell and cell.place else None
        self.problems.append(Problem.at(file, row, column, cause, f"{place}: {cause}"))
        self._refused.add(name)
        self.values.pop(name, None)

    def _read_or_refuse(self, column: Column) -> None:
        try:
            self._read(column)
        except ValueError as error:
            self._refuse(column.name, str(error))

    def _read(self, column: Column) -> None:
        name = column.name
        cell = self.cells.get(name)
        if cell is None and name in ("antenna", "state") and name in self.entry.cells and self.entry.cells[name].text:
            cell = self.cells[name] = self.entry.cells[name]
        if cell is None:
            if name not in self._needed:
                return
            if name in self.entry.cells:
                text = self.entry.cells[name].text
                raise ValueError(f"{text!r} is not a value, and one is needed" if text else "the cell is empty")
            if name == "technology" and "band" in self.cells and spellings.names_technology(self.cells["band"].text):
                cause = "is not one band with its technology, such as 'LTE Band 12', and no column gives the technology"
                self._refuse("band", f"{self.cells['band'].text!r} {cause}")
                return
            row, cause = self.entry.header_row, f"the column {name} is missing{_HINTS.get(name, '')}"
            line = f"{self._file}, row {row}: {cause}".lstrip(", ")
            self.problems.append(Problem.at(self._file, row, None, cause, line))
            self.lacks_columns = True
        elif is_spreadsheet_error(cell.text):
            raise ValueError(f"the cell holds the spreadsheet error {cell.text}")
        elif column.plausible:
            self.values[name] = self._read_number(column, cell.text, cell.title, *column.plausible)
        elif name in _MODES:
            read, choices = _MODES[name]
            self.values[name] = read(cell.text) or spellings.one_of(choices, cell.text)
        elif name in _CHOICES:
            self.values[name] = spellings.one_of(_CHOICES[name], spellings.unmarked(cell.text))
        else:
            self.values[name] = _read_name(name, cell.text)

    def _read_number(self, column: Column, cell: str, title: Title, least: float, most: float) -> float:
        text = spellings.unmarked(cell)
        if column.name == "tolerance_db":
            text, lower = spellings.tolerance_sides(text)
            if lower and quantity(lower) != quantity(text):
                self.values["lower_tolerance_db"] = self._read_number(column, lower, title, least, most)
        elif column.name == "lower_tolerance_db":
            text = text.removeprefix("-")
        elif column.name == SAR:
            # Reports print no SAR under some floor, and the floor bounds it.
            text = re.sub(r"^(<=?|≤) ?", "", text)
        share = spellings.share(text) if column.name == "duty_cycle" else None
        number = (share, "") if share else quantity(text)
        if number is None:
            raise ValueError(f"{cell!r} is not a number")
        value, written_unit = number
        unit = (unit_named(written_unit) or written_unit) or (None if share else title.heading.unit)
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

    def _read_signal(self) -> unlicensed.Signal | None:
        """The Wi-Fi or Bluetooth signal, or None for a cellular row."""
        technology, band, mode = (tidy(self.cells[name].text) if name in self.cells else "" for name in _SIGNAL_COLUMNS)
        if (radio := spellings.not_covered_radio(technology, band)) not in unlicensed.RADIO_KINDS:
            return None
        signal = unlicensed.read_signal(str(radio), technology, band, mode)
        named = {
            "mode": signal.mode,
            "modulation": spellings.modulation_in(mode),
            "parts": " ".join(sorted(signal.parts)),
        }
        self.values |= {"technology": signal.technology} | {name: value for name, value in named.items() if value}
        return signal

    def _settle_signal(self, signal: unlicensed.Signal) -> None:
        values, column = self.values, "band" if "band" in self.cells else "technology"
        if signal.width_mhz and values.setdefault("bandwidth_mhz", signal.width_mhz) != signal.width_mhz:
            self._refuse("bandwidth_mhz", f"this differs from the {signal.width_mhz} MHz of the row's mode")
        if values.get("duplex", "TDD") != "TDD":
            self._refuse("duplex", "Wi-Fi and Bluetooth are TDD")
        try:
            values["band"], band = signal.band_of(values.get("frequency_mhz"))
            column = "channel" if "channel" in values else "frequency_mhz"
            if "channel" in values:
                frequency_mhz = signal.frequency_mhz(values["band"], values["channel"])
                if values.setdefault("frequency_mhz", frequency_mhz) != frequency_mhz:
                    raise ValueError(
                        f"it lies at {frequency_mhz:g} MHz, and the row says {values['frequency_mhz']:g} MHz"
                    )
            usual_mhz = signal.centred(values["band"], band, values.get("bandwidth_mhz")).middle_mhz
            if not band.low_mhz <= values.setdefault("frequency_mhz", usual_mhz) <= band.high_mhz:
                raise ValueError(
                    f"{values['frequency_mhz']:g} MHz is outside {band.low_mhz:g} to {band.high_mhz:g} MHz"
                )
        except ValueError as error:
            self._refuse(column, str(error))
        for density in unlicensed.DENSITIES:
            if density.name in values and values.get("band", "6") != "6":
                self._refuse(density.name, "a power density counts only in the 6 GHz band")

    def _settle_airtime(self, for_all: Cell | None) -> None:
        if for_all and "duty_cycle" not in self.cells:
            self.cells["duty_cycle"] = for_all
            self._read_or_refuse(BY_NAME["duty_cycle"])
        if "duty_cycle" not in self.values and "duty_cycle" not in self._refused:
            self._refuse("duty_cycle", "give the highest duty cycle that this radio reaches, which is never guessed")
        self.values.setdefault("power_basis", "burst")
        self._settle_basis(keep_the_limit=False)

    def _settle_basis(self, keep_the_limit: bool) -> None:
        """Brings two powers with a basis each onto one: that of P_limit, which reports quote, or else burst levels."""
        values = self.values
        bases = {power: values.get(name, values.get("power_basis")) for power, name in _BASES.items()}
        if not self._refused.isdisjoint(_BASES.values()):
            self._refused.add("power_basis")
        if values.keys().isdisjoint(_BASES.values()) or "power_basis" in self._refused:
            return
        if self.cells.get(LIMIT) is self.cells.get("p_max_nom_dbm"):  # The limit's cell says 'Pmax'.
            bases[LIMIT] = bases["p_max_nom_dbm"]
        if (lacking := next((power for power in bases if not bases[power]), None)) and "duty_cycle" in values:
            self._refuse(_BASES[lacking], "only the other power has a basis: give this one too, frame or burst")
            self._refused.add("power_basis")
            return
        values["power_basis"] = wanted = (bases[LIMIT] if keep_the_limit else None) or "burst"
        duty_db = 10 * math.log10(values.get("duty_cycle", 1))
        for power in (power for power in bases if power in values and bases[power] != wanted):
            values[power] += duty_db if wanted == "frame" else -duty_db

    def _settle_band(self) -> None:
        values = self.values
        if "band" not in values:
            return
        technology = values["technology"]
        bands = {
            name: band
            for name in spellings.band_names(technology, values["band"])
            if (band := find_band(technology, name))
        }
        if len(bands) > 1 and (frequency_mhz := values.get("frequency_mhz")):
            bands = {
                name: band for name, band in bands.items() if band.low_mhz <= frequency_mhz <= band.high_mhz
            } or bands
        if len(bands) != 1:
            cause = (
                f"may be band {' or '.join(bands)}: write its number"
                if bands
                else f"is not an uplink band of {technology}"
            )
            self._refuse("band", f"{values['band']!r} {cause}")
            return
        [(name, band)] = bands.items()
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
        technology, modulation = self.values["technology"], self.values.get("modulation")
        if modulation and (technology == "GSM") != (modulation in _GSM_MODULATIONS):
            self._refuse("modulation", f"{technology} does not use {modulation}")

    def _settle_duty_cycle(self, for_all: Cell | None) -> None:
        values = self.values
        # One share for all rows can only mean those of TDD: FDD has none, and that of GSM goes by its slots.
        if for_all and values.get("duplex") == "TDD" and "duty_cycle" not in self.cells:
            self.cells["duty_cycle"] = for_all
            self._read_or_refuse(BY_NAME["duty_cycle"])
        slots = values.get("slots")
        if (
            slots
            and abs(values.get("duty_cycle", 0) * _GSM_FRAME_SLOTS / slots - 1) > _SLOT_SLACK
            and "duty_cycle" in values
        ):
            self._refuse("duty_cycle", f"{slots} slot(s) give a duty cycle of {slots}/{_GSM_FRAME_SLOTS}")
        slotted = values["technology"] == "GSM" or values.get("duplex") == "TDD"
        self._settle_basis(keep_the_limit=slotted or "burst" not in map(values.get, _BASES.values()))
        if slotted:
            kind = "GSM" if values["technology"] == "GSM" else "TDD"
            needs = {"power_basis": "its power basis, frame or burst", "duty_cycle": "its duty cycle"}
            for name, what in needs.items():
                if name not in values and name not in self._refused:
                    self._refuse(name, f"a {kind} row needs {what}, which is never guessed")
            if values.get("duty_cycle") == 1:
                self._refuse(
                    "duty_cycle",
                    f"a {kind} uplink does not send all the time: give its duty cycle, also for frame-averaged levels"
                    + _TEST_MODE_ADVICE,
                )
            return
        frame_based = values.get("power_basis") != "burst" and "power_basis" not in self._refused
        if values.get("duplex") == "FDD" and frame_based and values.get("duty_cycle", 1) != 1:
            self._refuse("duty_cycle", "an FDD row with frame-averaged levels has a duty cycle of 1")


def _read_name(column: str, cell: str) -> str:
    if column in ("antenna", "state"):
        cell = re.sub(r"(?<=\w) ?[*†‡]+$", "", without_footnotes(cell))
    text = unicodedata.normalize("NFC", " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split()))
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError(f"{cell!r} holds a control character")
    if not 0 < len(text) <= _LONGEST_NAME:
        raise ValueError(f"the text must have 1 to {_LONGEST_NAME} characters")
    if column == "antenna" and ("/" in text or text in (".", "..")):
        raise ValueError(f"{cell!r} cannot name an antenna: the name becomes an HDF5 group, so no '/' and no lone '.'")
    return text
