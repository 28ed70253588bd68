"""The ways in which people and filed reports spell the values of a device table.

| Written | Read as |
|---|---|
| `LTE Band 2`, `GSM850` or `n78`, with no column of technology | The technology and the band |
| `UMTS 1750`, `LTE 1800`, `1900 MHz (Band 25)` | The band |
| `LTE 1900` | Band 2 or 25. It is refused unless the frequency settles it |
| `LTE Band 41 PC2` | Band 41. The power class only tells two names apart |
| `GSM/GPRS/EDGE`, `GPRS 4Tx slots` | GSM. By default it has GMSK, and a duty cycle of the slots over 8 |
| `RMC12.2k`, `DFT-s-OFDM QPSK` | QPSK |
| `10 MHz/QPSK` | The bandwidth and the modulation |
| A duty cycle of `1:1.58` | 0.633 |
| A tolerance of `+1.0/-1.5` | 1 dB is added to both powers, and the unit's maximum may be 1.5 dB low |
| A psSAR of `< 0.1` | 0.1 W/kg |
| A P_limit of `Pmax` | The maximum |
| A P_limit of `N/A` or `-` | No configuration |
| `20.5*`, `Band 2¹`, or a superscript in Excel | The value alone. A warning says that the footnote is not read |
"""

import re
from functools import lru_cache

from tas_bench._tables.cells import tidy

TECHNOLOGIES = {
    "LTE": "lte 4g 4glte lte4g eutra eutran ltea",
    "NR": "nr 5g 5gnr nr5g nrfr1 fr1nr 5gnrfr1 fr1nr fr1 nrsa 5gsa 5gnrsa",
    "WCDMA": "wcdma umts 3g utra hspa hsupa dchsdpa hsdpa 3gumts 3gwcdma umtswcdma wcdmaumts",
    "GSM": "gsm 2g gprs edge egprs geran 2ggsm gsmgprs",
}
MODULATIONS = {
    "BPSK": "bpsk pi2bpsk π2bpsk",
    "QPSK": "qpsk rmc",
    "16QAM": "16qam qam16 q16",
    "64QAM": "64qam qam64 q64",
    "256QAM": "256qam qam256 q256",
    "GMSK": "gmsk gprs gsm",
    "8PSK": "8psk psk8",
}
DUPLEX_MODES = {"FDD": "fdd", "TDD": "tdd"}
POWER_BASES = {
    "frame": "frame frameaveraged frameaverage frameavg framepower",
    "burst": "burst burstaveraged burstaverage burstavg burstpower slot",
}
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx xxi xxii xxiii xxiv xxv xxvi"
_BY_NUMERAL = {numeral: str(number) for number, numeral in enumerate(_ROMAN.split(), 1)}
_BAND_NICKNAMES = {"pcs": "1900", "dcs": "1800", "egsm": "900", "cellular": "850", "aws": "1700"}
_GSM_NAMES = {"5": "850", "835": "850", "8": "900", "3": "1800", "2": "1900"}
_WCDMA_NUMBERS = {"2100": "1", "1900": "2", "1800": "3", "1700": "4", "1750": "4", "850": "5", "835": "5", "900": "8"}
_BY_FREQUENCY = {
    "600": "71", "700": "12 13 14 17 28", "750": "12 13 14 17", "800": "18 19 20 26", "835": "5 26", "850": "5 26",
    "900": "8", "1700": "4 66", "1750": "4 66", "1800": "3", "1900": "2 25", "2100": "1", "2300": "30 40",
    "2500": "7 38 41", "2600": "7 38 41", "3500": "42 48 77 78",
}  # fmt: skip
"""The bands of LTE and NR that go by each frequency."""
_PREFIXES = "|".join([*" ".join(TECHNOLOGIES.values()).split(), *_BAND_NICKNAMES])
_BAND = re.compile(
    rf"(?:fdd|tdd)?(?P<prefix>{_PREFIXES})?(?:fdd|tdd)?(?:bande?|b)?(?P<n>n)?0*(?P<number>\d{{1,4}}|[ivx]+)"
    r"(?:mhz)?(?:fdd|tdd|pcs|aws|dcs)?"
)
_SLOTS = re.compile(r"(?<![\d.])([1-8])[ -]?(?:(?:tx|ul|up)(?:[ -]?(?:time ?)?slots?)?|(?:time ?)?slots?|ts)\b", re.I)
_POWER_CLASS = re.compile(r"(?<![a-z])(?:(?:pc|power class) ?(1\.5|[1235])|hpue)\b", re.IGNORECASE)
_REFERENCE_CHANNEL = re.compile(r"rmc[ _-]?12[.,]2 ?k?(?:bps|bit/s)?|12[.,]2 ?k?(?:bps)? ?rmc", re.IGNORECASE)
_MODE_WORDS = re.compile(r"\b(?:voice|(?<!power )(?:multi-?slot )?class \d\d?|rel\.? ?99|sub-?6(?: ?GHz)?)\b", re.I)
_NOTE_MARK = re.compile(r"(?<=\S) ?(?:[*†‡§]+\d?|\[\d{1,2}\]|[(\[]?note ?\d{1,2}[)\]]?)$|^[*†‡]+(?=.)", re.IGNORECASE)
_NOTHING = ("-", "--", "---", "/", "\\", "n/a", "na", "n.a.", "s.o.")
_NOT_COVERED = {
    "Wi-Fi": r"wi-?fi|wlan|802\.11|\bu-?nii|\bdts\b|wigig",
    "Bluetooth": r"bluetooth|\bbt(?:\b|\d)|\bble\b",
    "Millimetre waves": r"mm ?-?w(?:ave)?\b|\bfr ?2\b|\bn2(?:5[7-9]|6[0-3])\b",
    "UWB": r"\buwb\b",
    "NFC": r"\bnfc\b|\brfid\b",
    "Satellite": r"\bntn\b|satellite",
    "CDMA": r"(?<!w)(?<!w[ -])cdma|\bev-?do\b|\b1xrtt",
}


def squeezed(cell: str) -> str:
    return re.sub(r"[\W_]", "", tidy(cell).lower())


@lru_cache(maxsize=4096)
def unmarked(cell: str) -> str:
    """The text without a mark that points to a note, such as the one in '20.5*'."""
    return _NOTE_MARK.sub("", tidy(cell))


def is_nothing(cell: str) -> bool:
    """A cell that says on purpose that there is no value."""
    return unmarked(cell).lower() in _NOTHING


def one_of(choices: dict[str, str], cell: str) -> str:
    if choice := _choice(choices, cell):
        return choice
    raise ValueError(f"{cell!r} is not one of {', '.join(choices)}")


def _choice(choices: dict[str, str], text: str) -> str | None:
    spelling = squeezed(text)
    return next((choice for choice, spellings in choices.items() if spelling in spellings.split()), None)


@lru_cache(maxsize=4096)
def not_covered_radio(technology: str, band: str) -> str | None:
    """The name of a radio that these two cells describe and that tas-bench cannot test."""
    text = f"{tidy(technology)} | {tidy(band)}".lower().replace("_", " ")
    radio = next((name for name, pattern in _NOT_COVERED.items() if re.search(pattern, text)), None)
    if re.fullmatch(r"5g[ -]?(?:wi-?fi|wlan)", tidy(technology or band).lower()):
        return radio  # Here 5G is 5 GHz.
    # A remark such as 'LTE (with Wi-Fi on)' must not take a cellular row out of the plan.
    cellular = technology_in(re.split(r"[ (+]", tidy(technology) or tidy(band))[0]) or technology_of_band(band)
    if cellular == "NR" and re.fullmatch(r"b?2(?:5[7-9]|6[0-3])", squeezed(band)):
        return "Millimetre waves"
    return radio if not cellular or radio in ("Millimetre waves", "Satellite") else None


def is_radio(cell: str) -> bool:
    return bool(technology_in(cell) or not_covered_radio(cell, ""))


def slots_in(cell: str) -> int | None:
    """GSM's uplink slots, in a cell such as 'GPRS 4Tx slots'."""
    return int(found[1]) if (found := _SLOTS.search(cell)) else None


def power_class_in(cell: str) -> str | None:
    return (f"pc{found[1]}" if found[1] else "hpue") if (found := _POWER_CLASS.search(cell)) else None


def _without_mode(cell: str) -> str:
    cell = _MODE_WORDS.sub(" ", unmarked(cell))
    text = _POWER_CLASS.sub(" ", _SLOTS.sub(" ", _REFERENCE_CHANNEL.sub(" RMC ", cell)))
    return re.sub(r"\(\W*\)", " ", text).strip(" ,-_")


@lru_cache(maxsize=4096)
def technology_in(cell: str) -> str | None:
    """The technology of 'LTE TDD', 'GPRS 4Tx slots' or 'GSM/GPRS/EDGE'. Several words must agree."""
    text = re.sub(r"(?i)[ft]dd|^td(?=.?lte)", " ", _without_mode(cell)).replace("RMC", " WCDMA ")
    found = {_choice(TECHNOLOGIES, word) for word in re.findall(r"[^\W_]+", text)}
    return _choice(TECHNOLOGIES, text) or (found.pop() if len(found) == 1 else None)


def duplex_in(cell: str) -> str | None:
    found = re.fullmatch(r"(fdd|tdd|td)?(.*?)(fdd|tdd)?", squeezed(_without_mode(cell)))
    return (found[1] or found[3] or "").ljust(3, "d").upper() if found and (found[1] or found[3]) else None


@lru_cache(maxsize=4096)
def modulation_in(cell: str) -> str | None:
    """The modulation of '64-QAM', 'DFT-s-OFDM QPSK' or 'RMC12.2k'. EDGE has two, so it names none."""
    text = re.sub(r"(?i)dft[ _-]?s(?:[ _-]?ofdm)?", " ", _without_mode(cell))
    return _choice(MODULATIONS, text) or _choice(MODULATIONS, re.sub(r"(?i)e?gprs|edge|gsm|wcdma", " ", text))


@lru_cache(maxsize=4096)
def bandwidth_and_modulation(cell: str) -> tuple[str, str] | None:
    """The two parts of '10 MHz/QPSK', 'QPSK, 20M' or '1.4_16QAM'."""
    number, between = r"(?P<mhz>\d{1,3}(?:[.,]\d)?) ?(?:MHz|M)?", r"(?:[ ,;/_-]+| ?\(|(?<=Hz))"
    for pattern in (rf"{number}{between}(?P<rest>.+?)\)?", rf"(?P<rest>.+?){between}{number}\)?"):
        found = re.fullmatch(pattern, unmarked(cell), re.IGNORECASE) if len(cell) < 60 else None
        if found and modulation_in(found["rest"]) and not modulation_in(cell):
            return f"{found['mhz']} MHz", found["rest"]
    return None


def modulation_of_mode(technology: str, cell: str) -> str | None:
    """What the cell that names the technology implies."""
    if technology == "GSM":
        return "GMSK" if re.search(r"(?i)gsm|(?<!e)gprs", cell) else None
    return "QPSK" if technology == "WCDMA" and _REFERENCE_CHANNEL.search(cell) else None


def _read_band(cell: str) -> tuple[str | None, str, bool] | None:
    """The technology if the cell names it, the number, and whether the band goes by a nickname."""
    text = re.sub(r"(?i)(?<=\w)[ _]+(?:rmc|e?gprs|edge)$", "", _without_mode(cell))
    text = re.sub(r"[.,]0+$|\s*\(.*\)$|(?<=\d)[ -]+\d{3,4} ?MHz$", "", text)
    text = re.sub(r"(?i)^(?:[a-z]+ ?/ ?)+[a-z]+(?= ?\w)", lambda found: technology_in(found[0]) or found[0], text)
    text = re.sub(r"^1[., ](?=[89]00$)", "1", text)
    # Squeezing '2/4' or '2.5' would make another band of it.
    spelling = "" if re.search(r"(?i)\d\W+\d|[ivx] ?[/,&+] ?[ivx]", re.sub(r"(?i)fr1", "", text)) else squeezed(text)
    if spelling in _BAND_NICKNAMES:
        return None, _BAND_NICKNAMES[spelling], True
    match = _BAND.fullmatch(spelling)
    if not match:
        return None
    prefix, nickname = match["prefix"] or "", match["prefix"] in _BAND_NICKNAMES
    technology = None if nickname else _choice(TECHNOLOGIES, prefix)
    if match["n"] and technology not in (None, "NR"):
        return None
    return "NR" if match["n"] else technology, _BY_NUMERAL.get(match["number"], match["number"]), nickname


def technology_of_band(cell: str) -> str | None:
    """The technology that a band's cell names: 'LTE Band 2', 'GSM850' or 'n78'."""
    return found[0] if (found := _read_band(cell)) else None


def names_technology(cell: str) -> bool:
    """Whether a cell of the band tries to give the technology too, as 'LTE Band 12/17' does."""
    return any(re.fullmatch(r"n\d+", word) or technology_in(word) for word in re.findall(r"n\d+|[^\W\d_]+|\dG", cell))


@lru_cache(maxsize=4096)
def band_names(technology: str, cell: str) -> tuple[str, ...]:
    """'B2', 'Band 2', 'II' or 'PCS1900' as `Configuration` spells it. A frequency may name several bands."""
    found = _read_band(cell)
    # 'GSM850' is how many call that band in any technology.
    if found is None or found[0] not in (None, technology, "GSM"):
        return ()
    _, number, nickname = found
    if technology == "GSM":
        return (_GSM_NAMES.get(number, number),)
    if technology == "WCDMA" or (nickname and number in ("1800", "1900")):
        numbers = [_WCDMA_NUMBERS.get(number, number)]
    else:
        numbers = _BY_FREQUENCY.get(number, number).split()
    names = tuple(f"n{number}" if technology == "NR" else number for number in numbers)
    # In '1900 MHz (Band 25)' the number settles it.
    inside = re.search(r"(?i)\(((?:band|b|n) ?\w+)\)$", unmarked(cell)) if number in _BY_FREQUENCY else None
    return band_names(technology, inside[1]) if inside else names


def tolerance_sides(text: str) -> tuple[str, str | None]:
    """The upper and the lower side of '+1.0/-1.5' or '-1.5 ~ +1.0 dB'. '±1' has only the upper."""
    number, text = r"(\d[\d.,]*)(?: ?dB)?", text.strip("()")
    if both := re.fullmatch(rf"(?:\+ ?|(?=.*/)){number} ?[/~;,]? ?- ?{number}", text):
        return both[1].rstrip(","), both[2]
    if both := re.fullmatch(rf"- ?{number} ?(?:[/~;,]|to|\.\.+)? ?\+ ?{number}", text):
        return both[2], both[1].rstrip(",.")
    return re.sub(r"^(±|\+ ?/? ?-)\s*", "", text), None


def share(text: str) -> float | None:
    """A duty cycle written as '1/8' or '1:1.58'."""
    found = re.fullmatch(r"(\d{1,3}) ?[/:] ?([1-9]\d{0,2}(?:[.,]\d+)?)", text)
    return int(found[1]) / float(found[2].replace(",", ".")) if found else None
