"""The columns of a device table, and the ways in which people spell their headings."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from tas_bench._tables.cells import (
    FREQUENCY_UNITS,
    LENGTH_UNITS,
    POWER_UNITS,
    SAR_UNITS,
    Heading,
    heading,
    tidy,
    unit_named,
)


@dataclass(frozen=True, eq=False)
class Column:
    """A column that we know, and its spellings."""

    name: str
    synonyms: str
    """Headings without their unit, spaces or punctuation."""
    required: bool = False
    unit: str | None = None
    units: dict[str, float] = field(default_factory=dict)
    plausible: tuple[float, float] | None = None
    """The least and the most, in `unit`. None for a column of words."""
    about: str = ""
    """For the manual, where the column is no field of `Configuration`."""


def _level(name: str, synonyms: str, highest_dbm: float) -> Column:
    spellings = [f"{word}{nominal}" for word in synonyms.split() for nominal in ("", "nom", "nominal")]
    spellings += [f"nominal{word}" for word in synonyms.split()]
    return Column(name, " ".join(spellings), True, "dBm", POWER_UNITS, (-10, highest_dbm))


COLUMNS = (
    Column("name", "name nom configuration config configurationname configname label"),
    Column("technology", "technology technologie tech rat radio radioaccesstechnology airinterface 制式", True),
    Column("band", "band bande frequencyband operatingband 频段", True),
    Column("duplex", "duplex duplexmode duplexing fddtdd tddfdd"),
    Column(
        "modulation",
        "modulation mod ulmodulation uplinkmodulation 调制 bwmodulation bwmod bandwidthmodulation modulationbw "
        "modulationbandwidth",
        True,
    ),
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
        "tolerance_db", "tolerance tol toleranz tuneuptolerance powertolerance uppertolerance toleranceupper 容差",
        True, "dB", {"dB": 1}, (0, 5),
    ),
    Column(
        "lower_tolerance_db", "lowertolerance tolerancelower lowertol negativetolerance",
        False, "dB", {"dB": 1}, (0, 5),
    ),
    Column("power_basis", "powerbasis basis"),
    Column(
        "p_max_basis", "pmaxbasis pmaxnombasis pmaxpowerbasis",
        about="The basis of P_max alone. It takes the place of `power_basis`, and the bench converts.",
    ),
    Column("p_limit_basis", "plimitbasis plimitnombasis plimitpowerbasis", about="The same for P_limit."),
    Column("duty_cycle", "dutycycle duty dutyfactor uldutycycle 占空比", units={"%": 0.01}, plausible=(0.02, 1)),
    Column("ps_sar_w_per_kg", "pssar sar reportedsar peakspatialsar", True, "W/kg", SAR_UNITS, (0.0001, 20)),
    Column("sar_mass_g", "sarmass mass averagingmass saraveragingmass", True, "g", {"g": 1}, (1, 10)),
    Column("sar_target_w_per_kg", "sartarget sardesigntarget targetsar", False, "W/kg", SAR_UNITS, (0.0001, 20)),
    Column("bandwidth_mhz", "bandwidth bw channelbandwidth bandbreite", False, "MHz", FREQUENCY_UNITS, (0.1, 2000)),
    Column("resource_blocks", "resourceblocks rb rbs nrb rbsize rbcount", plausible=(1, 275)),
    Column("position", "position testposition"),
    Column("separation_mm", "separation distance separationdistance", False, "mm", LENGTH_UNITS, (0, 1000)),
)  # fmt: skip
BY_NAME = {column.name: column for column in COLUMNS}
LIMIT, SAR = "p_limit_nom_dbm", "ps_sar_w_per_kg"
_BY_SYNONYM = {synonym: column for column in COLUMNS for synonym in column.synonyms.split()}
# These have other meanings too, so they count only where the table has no better heading for the column.
_LOOSE_SYNONYMS = {
    "band": "technologyband techband bandtechnology bandmode modeband rfband",
    "technology": "system mode",
    "modulation": "mode testmode service",
    "state": "exposurecondition exposureconditions exposurescenario condition scenario usecase",
}
_FOR_EACH = (LIMIT, "p_max_nom_dbm", "sar_target_w_per_kg", SAR, "tolerance_db", "separation_mm", "duty_cycle")
"""What a wide table may give in a column for each state, antenna or regulator."""
_REGULATORS = {
    spelling: names.split()[0].upper()
    for names in ("fcc us usa", "ised ic canada", "ce eu etsi red europe", "mic japan", "kcc korea", "acma", "ncc")
    for spelling in names.split()
}
_WORD = re.compile(r"[^\W_]+")
_MASS = re.compile(r"(?<![^\W_])(10?)[ _-]?g(?![^\W_])|(?<=sar)(10?)g", re.IGNORECASE)
_ANTENNA = re.compile(r"\b(?:(?:ant|antenna|port)(?:\W{1,2}\w+|\d\w*)|a\d{1,2})\b", re.IGNORECASE)
_FILLER = re.compile(
    r"\b(?:power|nom|nominal|level|value|reported|in(?= *$| +dbm)|for|at|per|dbm|dbw|db|mw|w|kg|mm)\b", re.I
)
# With one of these a heading names another quantity, such as 'SAR limit' or 'Plimit + tolerance', and no state.
_ANOTHER_QUANTITY = re.compile(
    r"\b(?:tol|tolerance|uncertainty|max|maximum|min|minimum|measured|meas|frame|burst|tune|tuneup|target|limit|margin"
    r"|backoff|reduction|offset|delta|scaling|factor|drift|notes?|remarks?|comments?|pmax|sar|old|new|previous)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Title:
    """What a heading says: its column, and for whom the column holds if not for all."""

    column: Column
    heading: Heading
    mass: str = ""
    """'1' or '10' in a heading such as 'psSAR 10g'."""
    regulator: str = ""
    antenna: str = ""
    rest: str = ""
    """A state, or an antenna that is not called one."""

    @cached_property
    def tags(self) -> tuple[str, ...]:
        return tuple(f"{kind} {name_key(name)}" for kind, name in enumerate((self.antenna, self.rest)) if name)

    def holds_for(self, antenna: str, state: str) -> bool:
        if self.antenna and name_key(self.antenna) != name_key(antenna):
            return False
        may_be_antenna = not self.antenna and self.rest.casefold() == antenna.casefold() and not antenna.isdecimal()
        return not self.rest or name_key(self.rest) == name_key(state) or may_be_antenna


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """The same for 'DSI 0', 'dsi-0' and '0'."""
    key = re.sub(r"[\W_]", "", tidy(name).casefold())
    return re.sub(r"^(?:dsi|eci|rsi|state|antenna|ant|port)(?=.)", "", key) or name


def regulator_named(word: str) -> str:
    return _REGULATORS.get(word.lower(), word.upper())


def loose_columns(text: str) -> list[Column]:
    return [BY_NAME[name] for name, synonyms in _LOOSE_SYNONYMS.items() if heading(text).key in synonyms.split()]


@lru_cache(maxsize=4096)
def read_title(text: str, own_regulator: str = "") -> Title | None:
    """What a heading says, or None if it is unknown. `own_regulator` is the user's word for a regulator."""
    title = heading(text)
    if title.key in ("tolerance", "tol") and re.search(r"^-|- ?(?:$|[(\[)])", title.text) and "+" not in title.text:
        return Title(BY_NAME["lower_tolerance_db"], title)
    if column := _BY_SYNONYM.get(title.key):
        return Title(column, title)
    if len(text) > 100:
        return None
    mass = _MASS.search(title.text)
    rest = re.sub(r"[(\[]([^()\[\]]*)[)\]]", lambda inside: " " if unit_named(inside[1]) else inside[0], title.text)
    rest = re.sub(r"(?i)m?w ?(?:/|_per_) ?k?g", " ", _MASS.sub(" ", rest))
    rest = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", rest).replace("_", " ")
    words = list(_WORD.finditer(rest))
    runs = [words[first : first + count] for count in (4, 3, 2, 1) for first in range(len(words) - count + 1)]
    named = [(_BY_SYNONYM.get("".join(word[0] for word in run).lower()), run) for run in runs]
    found = next(((column, run) for name in _FOR_EACH for column, run in named if column is BY_NAME[name]), None)
    if found is None or found[0] is None:
        return None
    column, run = found[0], found[1]
    rest = f"{rest[: run[0].start()]} {rest[run[-1].end() :]}"
    if _ANOTHER_QUANTITY.search(rest):
        return None
    regulators = [word for word in _WORD.findall(rest) if word.lower() in (*_REGULATORS, own_regulator.lower())]
    regulator = ""
    # A column headed 'FCC/ISED' holds for both.
    for word in regulators:
        regulator, rest = regulator_named(word) if len(regulators) == 1 else "", re.sub(rf"\b{word}\b", " ", rest)
    antenna = _ANTENNA.search(rest)
    rest = _FILLER.sub(" ", _ANTENNA.sub(" ", rest, 1))
    rest = " ".join(re.sub(r"[()\[\]{},:*†‡%]", " ", rest).split()).strip(" -/.")
    grams = (mass[1] or mass[2]) if mass else ""
    if grams and column.name != SAR:
        rest, grams = f"{rest} {grams}g".strip(), ""
    return Title(column, title, grams, regulator, antenna[0] if antenna else "", rest)
