"""A test's time-averaged exposure as a share of the SAR limit, which is what filed reports plot."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tas_bench._base.units import db_to_ratio, ratio_to_db
from tas_bench._criteria.trace import RecordedAttempt, trace
from tas_bench._model.configuration import SAR_LIMIT_W_PER_KG, Configuration
from tas_bench._model.record import Event, Header
from tas_bench._model.roles import Floats
from tas_bench._plot.exposure_figure import ExposurePlot

_POINTS_A_SECOND = 2


@dataclass(frozen=True)
class _Reweighted:
    """The attempt, with each row's limit moved to the power at which its SAR would reach the SAR limit."""

    header: Header
    original: RecordedAttempt

    @property
    def events(self) -> Sequence[Event]:
        return self.original.events

    def blocks(self, channel_name: str) -> Iterator[tuple[Floats, Floats]]:
        return self.original.blocks(channel_name)


def exposure_of(attempt: RecordedAttempt) -> ExposurePlot | None:
    """None with no samples. SAR is psSAR at P_limit,nom, and in proportion to the power."""
    header, rows = attempt.header, attempt.header.configurations
    share = header.course.exposure_share
    if header.test.measurement == "sar":  # Its limit is the reference, whatever the row's is.
        scale, weighted = share(rows[0]), header.model_copy(update={"sar_tolerance": False})
    else:
        # Before a proximity sensor triggers, the limit stands for the SAR that the next state allows.
        limits_w = {
            row.name: min(limit_w / to.allowed_sar_share, row.p_limit_nom_w / share(row))
            for row, to in pairwise(rows)
            if (limit_w := header.pre_trigger_limit_nom_w.get(row.name))
        }
        at_limits = tuple(_at_the_limit(row, share(row)) for row in rows)
        changes = {"configurations": at_limits, "pre_trigger_limit_nom_w": limits_w}
        scale, weighted = 1.0, header.model_copy(update=changes)
    times_s, totals, parts = [], [], defaultdict(list)
    for block in trace(_Reweighted(weighted, attempt)):
        ends_s, total = block.edges_s[1:], block.exposures.total
        kept = np.union1d(np.unique(np.floor(ends_s * _POINTS_A_SECOND), return_index=True)[1], [total.argmax()])
        times_s.append(ends_s[kept])
        totals.append(total[kept])
        for term, means in sorted(block.exposures.terms.items(), key=lambda each: (each[0].radio, -each[0].window_s)):
            radio = f"Radio {term.radio + 1}, " if len(header.radios) > 1 else ""
            parts[f"{radio}{term.window_s:g} s window"].append(means[kept])
    if not times_s:
        return None
    limits = {SAR_LIMIT_W_PER_KG[row.sar_mass_g] if share(row) == row.sar_share else None for row in rows}
    validated = {share(row) * db_to_ratio(row.tolerance_db) for row in rows}
    return ExposurePlot(
        time_s=np.concatenate(times_s),
        total=scale * np.concatenate(totals),
        parts={name: scale * np.concatenate(means) for name, means in parts.items()},
        limit_w_per_kg=limits.pop() if len(limits) == 1 else None,
        with_tolerance=validated.pop() if len(validated) == 1 and len(parts) == 1 else None,
        simulated=header.simulated,
        separate=header.test.budget == "separate",
    )


def _at_the_limit(row: Configuration, share: float) -> Configuration:
    limit_dbm = row.p_limit_nom_dbm - ratio_to_db(share)
    return row.model_copy(update={"p_limit_nom_dbm": limit_dbm, "tolerance_db": 0.0})
