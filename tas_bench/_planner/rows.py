"""Configurations as the planner compares them. Figures are whole numbers, so that rounding never breaks a tie."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from tas_bench._base.units import w_to_dbm
from tas_bench._model.bands import band_family
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
TRAITS = ("technology", "band", "duplex", "modulation", "antenna", "state")
SAME_LEVEL_UDB = 5_000
"""A level converted from burst power is typed to two decimals at best."""
# A limiter that never acts shows nothing, so a transparent row is further from the range than any other.
_TRANSPARENT_UDB = 1_000_000_000
_AT_THE_HEAD = re.compile(r"cheek|\b(?:head|ear|sam)\b|\b(?:left|right|[lr]h?)\W*(?:touch|tilt)", re.IGNORECASE)


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A row of the table. Its levels are frame-averaged, in millionths of a decibel."""

    configuration: Configuration
    name: str
    index: int
    traits: dict[str, Hashable]
    limit_udbm: int
    max_udbm: int
    tolerance_udb: int
    off_range_udb: int
    sar_ppb: int


def _micro(level_db: float) -> int:
    return round(level_db * 1e6)


def traits_of(row: Configuration) -> dict[str, Hashable]:
    """`TRAITS`, with one name for a band in every technology, and `channel` for all else about the carrier."""
    channel = (row.frequency_mhz, row.bandwidth_mhz, row.resource_blocks)
    named = {trait: getattr(row, trait) for trait in TRAITS}
    return named | {"band": band_family(row.technology, row.band), "channel": channel}


def _off_range_udb(row: Configuration) -> int:
    if row.in_range:
        return 0
    return max(_micro(max(2 - row.gap_db, row.gap_db - 4)), 1) + (_TRANSPARENT_UDB if row.transparent else 0)


def candidates_of(device: Device) -> list[Candidate]:
    return [
        Candidate(
            configuration=row,
            name=row.name,
            index=index,
            traits=traits_of(row),
            limit_udbm=_micro(w_to_dbm(row.p_limit_nom_w)),
            max_udbm=_micro(w_to_dbm(row.p_max_nom_w)),
            tolerance_udb=_micro(row.tolerance_db),
            off_range_udb=_off_range_udb(row),
            sar_ppb=round(row.sar_share * 1e9),
        )
        for index, row in enumerate(device.configurations)
    ]


def grouped(rows: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def is_at_the_head(row: Candidate) -> bool:
    """Whether its SAR was assessed at the head phantom. With no position, the name of its state tells."""
    return bool(_AT_THE_HEAD.search((row.configuration.position or row.configuration.state).replace("_", " ")))


def describe_gap(row: Candidate) -> str:
    if row.configuration.transparent:
        return "TAS is transparent"
    return f"the limit is {row.configuration.gap_db:.3g} dB under the maximum"
