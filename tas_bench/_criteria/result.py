"""From window figures and findings to a verdict."""

from collections.abc import Sequence

from tas_bench._base.units import ratio_to_db
from tas_bench._criteria.rolling import WindowFigures, describe_failure, shortfalls
from tas_bench._model.base import Verdict
from tas_bench._model.record import Result


def result_from(figures: WindowFigures, doubts: Sequence[str] = (), gaps_bounded: bool = True) -> Result:
    """Fail if even the kindest reading is over the limit; pass only if nothing is in doubt."""
    reasons = [*doubts, *shortfalls(figures, gaps_bounded)]
    verdict = Verdict.INVALID if reasons else Verdict.PASS
    if figures.failed:
        verdict = Verdict.FAIL
        reasons = [describe_failure(figures), *doubts]
    has_ratio = figures.complete
    return Result(
        verdict=verdict,
        max_ratio=figures.measured if has_ratio else None,
        reasons=tuple(reasons),
        max_at_s=figures.measured_at_s if has_ratio else None,
        kindest_ratio=figures.kindest,
        worst_ratio=figures.worst if gaps_bounded or not figures.missing_share else None,
        margin_db=-ratio_to_db(figures.measured) if has_ratio and figures.measured > 0 else None,
    )
