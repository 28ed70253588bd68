"""The tests on one configuration: requested power (6.2.2), its SAR repeats (6.2.1.2) and the drop (6.2.9)."""

from collections.abc import Callable, Sequence, Set

from tas_bench._model.base import Measurement
from tas_bench._planner.choice import Choice
from tas_bench._planner.rows import Candidate, describe_gap, grouped
from tas_bench._procedures.spr004.kinds import REQUESTED_POWER_KINDS
from tas_bench._procedures.spr004.sharing import share_bands


def eligible(rows: Sequence[Candidate]) -> list[Candidate]:
    """Those in the range of 2 to 4 dB, or else those nearest to it; the highest psSAR first."""
    nearest_udb = min(row.off_range_udb for row in rows)
    return sorted((row for row in rows if row.off_range_udb == nearest_udb), key=lambda row: -row.sar_ppb)


def best_row(rows: Sequence[Candidate]) -> Candidate:
    return eligible(rows)[0]


def choose_requested_power(rows: Sequence[Candidate], pins: Sequence[Choice]) -> list[Choice]:
    conducted = _one_for_each(technology_of, "technology", rows, pinned_rows(pins, "conducted"), set())
    sar = _one_for_each(_antenna, "antenna", rows, pinned_rows(pins, "sar"), set(conducted))
    for row in sar:
        conducted.setdefault(
            row,
            f"This configuration is measured as SAR on {_antenna(row)}. 6.2.1.2 asks for the same test as "
            "conducted power.",
        )
    reasons: dict[Measurement, dict[Candidate, str]] = {"conducted": conducted, "sar": sar}
    return [
        Choice(kind, (row,), reason, measurement)
        for measurement, by_row in reasons.items()
        for row, reason in by_row.items()
        for kind in REQUESTED_POWER_KINDS
    ]


def choose_drop(rows: Sequence[Candidate], pins: Sequence[Choice]) -> list[Choice]:
    return [pin for pin in pins if pin.kind == "drop"] or [choose_single("drop", rows)]


def choose_single(kind: str, rows: Sequence[Candidate]) -> Choice:
    row = best_row(rows)
    return Choice(kind, (row,), why_this_row(row, rows, "the table"))


def why_this_row(row: Candidate, rivals: Sequence[Candidate], among: str) -> str:
    configuration = row.configuration
    share = f"{configuration.sar_share:.0%} of the {configuration.sar_mass_g} g limit"
    sar = f"{configuration.ps_sar_w_per_kg:g} W/kg, {share}"
    if row.off_range_udb:
        return (
            f"No configuration of {among} is in the range of 2 to 4 dB. "
            f"This is the nearest: {describe_gap(row)}, and psSAR is {sar}."
        )
    best = best_row(rivals)
    if best.sar_ppb > row.sar_ppb:
        return (
            f"This is chosen for {among}: {describe_gap(row)}, and psSAR is {sar}. {best.name} has a higher psSAR, "
            "but would repeat a band."
        )
    return f"This has the highest psSAR in range for {among} ({sar}). Here {describe_gap(row)}."


def technology_of(row: Candidate) -> str:
    technology = row.configuration.technology
    return technology if technology == "GSM" else f"{technology} {row.configuration.duplex}"


def _antenna(row: Candidate) -> str:
    return f"antenna {row.configuration.antenna}"


def _frequency_mhz(row: Candidate) -> float:
    return row.configuration.frequency_mhz


def pinned_rows(pins: Sequence[Choice], measurement: Measurement) -> dict[Candidate, str]:
    """A pin on one of the three tests moves all three, since 6.2.2 runs them on the same band."""
    return {
        pin.rows[0]: pin.reason for pin in pins if pin.kind in REQUESTED_POWER_KINDS and pin.measurement == measurement
    }


def _one_for_each(
    group_of: Callable[[Candidate], str],
    noun: str,
    rows: Sequence[Candidate],
    pinned: dict[Candidate, str],
    favoured: Set[Candidate],
) -> dict[Candidate, str]:
    """A row for each group, with its reason. `favoured` rows win a tie in psSAR."""
    groups = grouped(rows, group_of)
    pinned_groups = grouped(pinned, group_of)
    candidates = {
        group: sorted(eligible(members), key=lambda row: (-row.sar_ppb, row not in favoured))
        for group, members in groups.items()
        if group not in pinned_groups
    }
    granted = share_bands(candidates, {row.traits["band"] for row in pinned})
    if noun == "antenna" and len(granted) < len(candidates):
        # 6.2.1.2 asks for another frequency, which another channel of the band gives.
        by_frequency = share_bands(candidates, set(map(_frequency_mhz, pinned)), _frequency_mhz)
        candidates |= {group: [row] for group, row in by_frequency.items()}
        granted = share_bands(candidates, {row.traits["band"] for row in pinned})
    reasons: dict[Candidate, str] = {}
    for group, members in groups.items():
        if group in pinned_groups:
            reasons |= {row: pinned[row] for row in pinned_groups[group]}
        elif group in granted:
            reasons[granted[group]] = why_this_row(granted[group], members, group)
        else:
            row = candidates[group][0]
            reasons[row] = (
                f"{why_this_row(row, [row], group)} Another {noun} uses this band too, which cannot be avoided."
            )
    return reasons
