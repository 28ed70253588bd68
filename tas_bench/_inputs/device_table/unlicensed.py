"""The ways in which reports spell Wi-Fi and Bluetooth, across the cells of technology, band and mode.

| Written | Read as |
|---|---|
| `WLAN 5GHz 802.11ax`, or `WIFI` with the band `5` | Wi-Fi at 5 GHz, with the mode if one is named |
| `U-NII-3`, `WLAN 5.8GHz` | 5 GHz, on channel 157 unless the row gives another of that part of the band |
| `Wi-Fi 6E`, `U-NII-5` | 6 GHz. `Wi-Fi 6` alone names a generation and no band |
| `802.11ac VHT80` | Also a bandwidth of 80 MHz. The channel is then the centre, such as 42 |
| `Bluetooth BR`, `BT EDR`, `BLE` | Bluetooth in that mode |

A row may give a `channel` in place of its frequency. Its powers are burst levels unless it says otherwise, and its duty
cycle is the highest that the radio reaches. It needs no modulation and no duplex mode. At 6 GHz it may give its power
density over 4 cm², under the headings `APD` and `IPD` (or `psPD`), in W/m² or mW/cm².
"""

import re
from dataclasses import dataclass, replace

from tas_bench._inputs.device_table.columns import Column, Title
from tas_bench._model.bands import Band, channel_at, channel_frequency_mhz, find_band
from tas_bench._model.configuration import RadioKind
from tas_bench._tables.cells import Heading, tidy

RADIO_KINDS: dict[str, RadioKind] = {"Wi-Fi": "wifi", "Bluetooth": "bluetooth"}
"""By the names that `spellings.not_covered_radio` gives."""
_DENSITY_UNITS = {"W/m²": 1.0, "mW/cm²": 10.0}
CHANNEL = Column("channel", "ch channel chan canal channelnumber")
DENSITIES = (
    Column("apd_w_per_m2", "apd psapd absorbedpowerdensity", False, "W/m²", _DENSITY_UNITS, (0.001, 1000)),
    Column("ipd_w_per_m2", "ipd pd pspd incidentpowerdensity", False, "W/m²", _DENSITY_UNITS, (0.001, 1000)),
)
"""Like `CHANNEL`, these are columns only in the table of a device that declares such a radio."""
_DENSITY_UNIT = re.compile(r"(mw ?(?:/|per) ?cm|w ?(?:/|per) ?m) ?\^?2?\b")
_PARTS = {
    "U-NII-1": ("5", 5180, 5240, 5200),
    "U-NII-2A": ("5", 5260, 5320, 5300),
    "U-NII-2C": ("5", 5500, 5720, 5580),
    "U-NII-3": ("5", 5745, 5825, 5785),
    "U-NII-4": ("5", 5815, 5885, 5865),
    "U-NII-5": ("6", 5935, 6415, 6175),
    "U-NII-6": ("6", 6425, 6525, 6475),
    "U-NII-7": ("6", 6505, 6875, 6695),
    "U-NII-8": ("6", 6865, 7115, 6995),
}
"""The band of each, then its lowest, highest and middle channel in MHz. Wide channels straddle some edges."""
_PART_NICKNAMES = {"5.2": "1", "5.3": "2A", "5.5": "2C", "5.6": "2C", "5.8": "3", "5.9": "4", "2": "2A", "2E": "2C"}
_PART = re.compile(r"u-?nii[ -]?(?:band ?)?(\d[ace]?)\b|\b(5\.\d) ?g")
_BAND = re.compile(r"(?<![\d.])(2[.,]45?|5|6)(?:[.,]\d)? ?g(?:hz)?\b|\|(2[.,]4|5|6)\||\b(6)e\b|\b(dts|24[05]0)\b")
_WIFI_MODE = re.compile(r"(?:802\.11 ?|\b11)(ac|ax|be|a|b|g|n)(?![a-z/])")
_WIDTH = re.compile(r"(?:ht|he|802\.11 ?(?:ac|ax|be|n))[ -]?(20|40|80|160|320)\b")
_BLUETOOTH_MODES = {
    "LE": r"\bb?le\b|low energy",
    "EDR": r"\bedr\b|dqpsk|8dpsk|\b[23]-?dh\d",
    "BR": r"\bbd?r\b|(?<!-)\bdh\d",
}
_MILLIMETRE_WAVES = re.compile(r"wigig|802\.11 ?a[dy]|60 ?ghz", re.IGNORECASE)


@dataclass(frozen=True)
class Signal:
    """What the cells of one row say of its radio."""

    technology: str
    bands: frozenset[str]
    parts: frozenset[str]
    mode: str
    width_mhz: int | None

    def band_of(self, frequency_mhz: float | None) -> tuple[str, Band]:
        """The band's name, with the range and the default of this row. Raises `ValueError` unless there is one."""
        names = self.bands or {
            name
            for name in ("2.4", "5", "6")
            if (band := find_band(self.technology, name)) and band.low_mhz <= (frequency_mhz or 0) <= band.high_mhz
        }
        if len(names) != 1 or (band := find_band(self.technology, name := min(names))) is None:
            raise ValueError("must name one band: 2.4, 5 or 6 GHz for Wi-Fi, and 2.4 GHz for Bluetooth")
        if self.parts:
            _, lows_mhz, highs_mhz, middles_mhz = zip(*(_PARTS[part] for part in sorted(self.parts)), strict=True)
            band = Band("TDD", min(lows_mhz), max(highs_mhz), middles_mhz[0])
        return name, band

    def centred(self, name: str, band: Band, width_mhz: float | None) -> Band:
        """The band, with its default moved to the centre of the wide channel that holds it."""
        if self.technology == "BT" or name == "2.4" or (width_mhz or 0) < 40 or width_mhz is None:
            return band
        edge_mhz = max(edge for edge in (5170, 5490, 5735, 5945) if edge <= band.middle_mhz)
        return replace(band, middle_mhz=edge_mhz + ((band.middle_mhz - edge_mhz) // width_mhz + 0.5) * width_mhz)

    def frequency_mhz(self, band: str, channel: str) -> float:
        """A channel's centre. Raises `ValueError` unless the cell holds the number of a channel of this band."""
        if found := re.fullmatch(r"(?:ch\.? ?)?(\d{1,3})(?:\.0)?", channel.lower()):
            if self.mode == "LE" and int(found[1]) < 40:
                return 2402 + 2 * int(found[1])
            frequency_mhz = channel_frequency_mhz(self.technology, band, int(found[1]))
            if self.mode != "LE" and channel_at(self.technology, band, frequency_mhz) == int(found[1]):
                return frequency_mhz
        raise ValueError(f"{channel!r} is not the number of a channel at {band} GHz")


def read_own_title(text: str) -> Title | None:
    """The heading of a channel or of a power density."""
    plain = tidy(text).lower().replace("_", " ")
    unit = _DENSITY_UNIT.search(plain)
    key = re.sub(r"4 ?cm ?\^?2?|reported|[\W_]", "", _DENSITY_UNIT.sub("", plain))
    column = next((each for each in (CHANNEL, *DENSITIES) if key in each.synonyms.split()), None)
    if column is None:
        return None
    return Title(column, Heading(text, (key,), unit and ("mW/cm²" if "cm" in unit[1] else "W/m²")))


def is_millimetre_wave(*cells: str) -> bool:
    return any(map(_MILLIMETRE_WAVES.search, cells))


def read_signal(radio: str, technology: str, band: str, mode: str) -> Signal:
    """The signal of a row. `radio` is a key of `RADIO_KINDS`, and the others are the cells."""
    text = f"{technology} |{band.strip()}| {mode}".lower().replace("_", " ")
    bands = {next(filter(None, found)).replace(",", ".") for found in _BAND.findall(text)}
    bands = {name if name in ("5", "6") else "2.4" for name in bands}
    if RADIO_KINDS[radio] == "bluetooth":
        modes = [name for name, pattern in _BLUETOOTH_MODES.items() if re.search(pattern, text)]
        # 'BR/EDR' is tested in the mode with the higher power.
        return Signal("BT", frozenset(bands or ["2.4"]), frozenset(), modes[-1] if modes else "", None)
    numbers = (next(filter(None, found)).upper() for found in _PART.findall(text))
    parts = frozenset(f"U-NII-{_PART_NICKNAMES.get(number, number)}" for number in numbers).intersection(_PARTS)
    modes, width = list(set(_WIFI_MODE.findall(text))), _WIDTH.search(text)
    bands |= {_PARTS[part][0] for part in parts}
    implied = {"b": "2.4", "g": "2.4", "a": "5", "ac": "5"}.get(modes[0]) if len(modes) == 1 else None
    bands |= {implied} if implied and not (implied == "5" and bands == {"6"}) else set()
    return Signal(
        "WIFI", frozenset(bands), parts, f"802.11{modes[0]}" if len(modes) == 1 else "", width and int(width[1])
    )
