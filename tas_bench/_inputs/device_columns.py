"""The columns of a device table, and the ways in which people spell their headings and values."""

import re
from dataclasses import dataclass, field

from tas_bench._tables.cells import FREQUENCY_UNITS, LENGTH_UNITS, POWER_UNITS, SAR_UNITS, Heading, tidy


@dataclass(frozen=True)
class Column:
    name: str
    synonyms: str
    """Headings without their unit, spaces or punctuation."""
    required: bool = False
    unit: str | None = None
    units: dict[str, float] = field(default_factory=dict)
    plausible: tuple[float, float] | None = None
    """The least and the most, in `unit`. None for a column of words."""


def _level(name: str, synonyms: str, highest_dbm: float) -> Column:
    spellings = [f"{word}{nominal}" for word in synonyms.split() for nominal in ("", "nom", "nominal")]
    spellings += [f"nominal{word}" for word in synonyms.split()]
    return Column(name, " ".join(spellings), True, "dBm", POWER_UNITS, (-10, highest_dbm))


COLUMNS = (
    Column("name", "name nom configuration config configurationname configname label"),
    Column("technology", "technology technologie tech rat radio radioaccesstechnology airinterface 制式", True),
    Column("band", "band bande frequencyband operatingband 频段", True),
    Column("duplex", "duplex duplexmode duplexing fddtdd tddfdd"),
    Column("modulation", "modulation mod ulmodulation uplinkmodulation 调制", True),
    Column("antenna", "antenna antenne ant antennaport port txantenna antennaid 天线", True),
    Column("state", "state dsi eci rsi operatingstate devicestate statedsi dsistate powerstate etat zustand", True),
    Column(
        "frequency_mhz",
        "frequency freq f frequence frequenz ulfrequency ulfreq uplinkfrequency txfrequency 频率",
        unit="MHz", units=FREQUENCY_UNITS, plausible=(100, 100_000),
    ),
    _level("p_max_nom_dbm", "pmax maxpower maximumpower", 40),
    _level("p_limit_nom_dbm", "plimit plim powerlimit", 60),
    Column(
        "tolerance_db", "tolerance tol toleranz tuneuptolerance powertolerance 容差",
        True, "dB", {"dB": 1}, (0, 5),
    ),
    Column("power_basis", "powerbasis basis"),
    Column("duty_cycle", "dutycycle duty dutyfactor uldutycycle 占空比", units={"%": 0.01}, plausible=(0.02, 1)),
    Column("ps_sar_w_per_kg", "pssar sar reportedsar peakspatialsar", True, "W/kg", SAR_UNITS, (0.0001, 20)),
    Column("sar_mass_g", "sarmass mass averagingmass saraveragingmass", True, "g", {"g": 1}, (1, 10)),
    Column("sar_target_w_per_kg", "sartarget sardesigntarget targetsar", False, "W/kg", SAR_UNITS, (0.0001, 20)),
    Column("bandwidth_mhz", "bandwidth bw channelbandwidth bandbreite", False, "MHz", FREQUENCY_UNITS, (0.1, 2000)),
    Column("resource_blocks", "resourceblocks rb rbs nrb rbsize rbcount", plausible=(1, 275)),
    Column("position", "position testposition"),
    Column("separation_mm", "separation distance separationdistance", False, "mm", LENGTH_UNITS, (0, 1000)),
)  # fmt: skip
_BY_SYNONYM = {synonym: column for column in COLUMNS for synonym in column.synonyms.split()}
_MASS_IN_HEADING = re.compile(r"(10?)g")

TECHNOLOGIES = {
    "LTE": "lte 4g 4glte lte4g eutra eutran ltea",
    "NR": "nr 5g 5gnr nr5g nrfr1 5gnrfr1 fr1 nrsa 5gsa 5gnrsa",
    "WCDMA": "wcdma umts 3g utra hspa hsupa hsdpa 3gumts 3gwcdma umtswcdma wcdmaumts",
    "GSM": "gsm 2g gprs edge egprs geran 2ggsm gsmgprs",
}
MODULATIONS = {
    "BPSK": "bpsk pi2bpsk π2bpsk",
    "QPSK": "qpsk",
    "16QAM": "16qam qam16 q16",
    "64QAM": "64qam qam64 q64",
    "256QAM": "256qam qam256 q256",
    "GMSK": "gmsk",
    "8PSK": "8psk psk8",
}
DUPLEX_MODES = {"FDD": "fdd", "TDD": "tdd"}
POWER_BASES = {
    "frame": "frame frameaveraged frameaverage frameavg framepower",
    "burst": "burst burstaveraged burstaverage burstavg burstpower slot",
}
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx xxi xxii xxiii xxiv xxv xxvi"
_BY_NUMERAL = {numeral: str(number) for number, numeral in enumerate(_ROMAN.split(), 1)}
_BAND_NICKNAMES = {"pcs": "1900", "dcs": "1800", "egsm": "900", "cellular": "850"}
_GSM_NAMES = {"5": "850", "8": "900", "3": "1800", "2": "1900"}
_WCDMA_NUMBERS = {"2100": "1", "1900": "2", "1800": "3", "1700": "4", "850": "5", "900": "8"}
_BAND = re.compile(r"(lte|eutra|nr|5gnr|wcdma|umts|gsm|egsm|pcs|dcs)?(?:fdd|tdd)?(?:bande?|b)?(n)?0*(\d{1,4}|[ivx]+)")
_PREFIX_TECHNOLOGY = {"lte": "LTE", "eutra": "LTE", "nr": "NR", "5gnr": "NR", "wcdma": "WCDMA", "umts": "WCDMA"}


def column_for(title: Heading) -> Column | None:
    if title.key == "" and title.unit == "%":
        return None
    return _BY_SYNONYM.get(title.key) or (_BY_SYNONYM["pssar"] if sar_mass_in(title) else None)


def sar_mass_in(title: Heading) -> str | None:
    """The mass that a heading such as 'psSAR 10g (W/kg)' gives for all rows."""
    mass = _MASS_IN_HEADING.search(title.key)
    return mass[1] if mass and _BY_SYNONYM.get(title.key.replace(mass[0], "")) is _BY_SYNONYM["pssar"] else None


def squeezed(cell: str) -> str:
    return re.sub(r"[\W_]", "", tidy(cell).lower())


def one_of(choices: dict[str, str], cell: str) -> str:
    spelling = squeezed(cell)
    for choice, spellings in choices.items():
        if spelling in spellings.split():
            return choice
    raise ValueError(f"{cell!r} is not one of {', '.join(choices)}")


def band_name(technology: str, cell: str) -> str | None:
    """'B2', 'Band 2', 'II' or 'PCS1900' as `Configuration` spells it for this technology."""
    text = re.sub(r"[.,]0+$|\s*\(.*\)$", "", re.sub(r"^1[., ](?=[89]00$)", "1", tidy(cell)))
    # Squeezing '2/4' or '2.5' would make another band of it.
    spelling = "" if re.search(r"\d\W+\d", text) else squeezed(text).removesuffix("mhz")
    match = _BAND.fullmatch(_BAND_NICKNAMES.get(spelling, spelling))
    if not match or _PREFIX_TECHNOLOGY.get(match[1], technology) != technology or (match[2] and technology != "NR"):
        return None
    number = _BY_NUMERAL.get(match[3], match[3])
    if technology == "GSM":
        return _GSM_NAMES.get(number, number)
    # In LTE and NR several bands share each frequency, so only the names of two are certain.
    if technology == "WCDMA" or match[1] in ("pcs", "dcs") or spelling in ("pcs", "dcs"):
        number = _WCDMA_NUMBERS.get(number, number)
    return f"n{number}" if technology == "NR" else number
