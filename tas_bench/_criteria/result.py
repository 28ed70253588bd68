"""From window figures and findings to a verdict."""

import math
from collections.abc import Sequence

from tas_bench._base.units import ratio_to_db
from tas_bench._criteria.rolling import ROUNDING, WindowFigures
from tas_bench._model.base import Verdict
from tas_bench._model.ruling import Finding, Ruling
from tas_bench._model.thresholds import Thresholds


def result_from(
    figures: WindowFigures,
    thresholds: Thresholds,
    doubts: Sequence[Finding] = (),
    gaps_bounded: bool = True,
    causes: str = "gaps and switches",
) -> Ruling:
    """The result: a failure if even the kindest reading is over the limit, and a pass only if nothing is in doubt."""
    reasons = [*doubts, *shortfalls(figures, thresholds, gaps_bounded, causes)]
    verdict = Verdict.INVALID if reasons else Verdict.PASS
    if figures.failed:
        verdict = Verdict.FAIL
        reasons = [describe_failure(figures), *doubts]
    has_ratio = figures.complete
    return Ruling(
        verdict=verdict,
        max_ratio=figures.measured if has_ratio else None,
        max_at_s=figures.measured_at_s if has_ratio else None,
        kindest_ratio=figures.kindest,
        worst_ratio=figures.worst if gaps_bounded or not figures.missing_share else None,
        margin_db=-ratio_to_db(figures.measured) if has_ratio and figures.measured > 0 else None,
    ).with_findings(reasons)


def shortfalls(
    figures: WindowFigures, thresholds: Thresholds, gaps_bounded: bool = True, causes: str = ""
) -> list[Finding]:
    """Why these figures cannot pass, other than by failing. Without a known maximum, gaps have no upper bound."""
    reasons = lacking_data(figures, thresholds, gaps_bounded)
    if (gaps_bounded or not figures.missing_share) and figures.worst > 1 + ROUNDING and not figures.failed:
        reasons.append(
            Finding.invalid(
                "undecided",
                f"Undecided: the rolling mean lies between {figures.kindest:.4f} and {figures.worst:.4f} of its limit. "
                f"The bounds allow for {causes}.",
                kindest_ratio=figures.kindest,
                worst_ratio=figures.worst,
            )
        )
    return reasons


def lacking_data(figures: WindowFigures, thresholds: Thresholds, gaps_bounded: bool = True) -> list[Finding]:
    """The shortfalls that do not depend on the limit."""
    reasons, most = [], thresholds.most_missing_share
    if not figures.complete:
        reasons.append(
            Finding.invalid(
                "no-complete-window",
                f"No complete window: the data cover {figures.duration_s:.1f} s, and a window is {figures.window_s:g} "
                "s.",
                duration_s=figures.duration_s,
                window_s=figures.window_s,
            )
        )
    if figures.missing_share > most + ROUNDING:
        reasons.append(
            Finding.invalid(
                "too-many-missing",
                f"Missing samples: a window lacks {figures.missing_share:.1%} of its data, and at most {most:.0%} is "
                "allowed.",
                missing_share=figures.missing_share,
            )
        )
    if figures.missing_share > 0 and not gaps_bounded:
        reasons.append(
            Finding.invalid(
                "gaps-unbounded",
                "The log has gaps. Give the maximum power (--max), because without it a gap has no upper bound.",
            )
        )
    return reasons


def describe_failure(figures: WindowFigures) -> Finding:
    windows = " and ".join(f"{window_s:g} s" for window_s in figures.windows_s)
    what = f"sum of the rolling {windows} means" if len(figures.windows_s) > 1 else f"rolling {windows} mean"
    if figures.radios:
        what = f"exposure of {' and '.join(figures.radios)}{' together' if len(figures.radios) > 1 else ''}"
    return Finding.fail(
        "over-limit",
        f"The {what} reached at least {figures.kindest:.6g} times its limit "
        f"({10 * math.log10(figures.kindest):+.3g} dB), at {figures.measured_at_s:.1f} s.",
        kindest_ratio=figures.kindest,
        time_s=figures.measured_at_s,
    )
