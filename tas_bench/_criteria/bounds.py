"""The lower and upper bound of an attempt's exposure, widened by what only hindsight shows to be unknown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tas_bench._base.units import db_to_ratio, ratio_to_db
from tas_bench._criteria import references, sar_scale, silence, validity
from tas_bench._criteria.evidence import Evidence, Span
from tas_bench._criteria.rolling import ROUNDING, WindowFigures
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt, figures_of
from tas_bench._model import record
from tas_bench._model.record import Finding

# Bounds that are nearer to each other than this get no note.
_NOTED_SPREAD = 0.005


class Bounds:
    """What an attempt's samples prove about its exposure, and why they prove no more."""

    figures: WindowFigures
    """On the scale that the bench file gives."""
    worst: float
    """The upper bound, if the path also has the loss that the level checks leave possible."""

    def __init__(self, attempt: RecordedAttempt, timeline: Timeline, radios: Sequence[Evidence]) -> None:
        self._attempt, self._timeline, self._radios = attempt, timeline, radios
        self._unconfirmed = [switch.done for each in radios for switch in validity.unconfirmed_switches(each)]
        self._believed = [event for event in attempt.events if event not in self._unconfirmed]
        self._mutes = [pair for each in radios for pair in silence.mutes_by_channel(each).items()]
        self._stuck = [pair for each in radios for pair in each.stuck.items()]
        self._distrusted: dict[str, list[Span]] = {}
        for name, spans in (*self._mutes, *self._stuck):
            self._distrusted.setdefault(name, []).extend(spans)
        self._unseen = references.unseen_factors(timeline)
        if self._is_waived():
            self._unseen |= {name: factor for each in radios for name, factor in _shortfalls_of_the_bursts(each)}
        self._scatter = sum(map(_scatter, radios))
        self._reference_high = sar_scale.reference_range(radios[0])[1]
        self.figures = self._widened()
        self.worst = self.figures.worst * max(self._unseen.values())
        # The largest factor nearly always settles it, which spares a pass over the samples.
        if self.figures.worst <= 1 + ROUNDING < self.worst and len(self._unseen) > 1:
            by_row = figures_of(attempt, self._believed, self._distrusted, self._unseen)
            self.worst = min(self.worst, by_row.worst + self._beyond(by_row) * max(self._unseen.values()))

    def causes(self) -> str:
        """Why the bounds of `figures` differ."""
        radios = self._radios
        causes = {
            "missing samples": any(each.figures.missing_share for each in radios),
            "silence during the call": self._mutes,
            "a stuck sensor": self._stuck,
            "the time that a switch takes": any(len(each.timeline.phases) > 1 for each in radios),
            "leakage between the radios": len(radios) > 1,
            "the access point's own signal": any(map(_floor, radios)),
            "the time between the meter's readings": self._scatter,
            "doubt about the SAR reference": self._reference_high > 1,
            "doubt about the unit's maximum": sar_scale.tolerance_factors(self._timeline) != (1, 1),
        }
        return ", ".join(cause for cause, applies in causes.items() if applies)

    def scale_doubts(self) -> Iterator[Finding]:
        if sar_scale.lacks_maximum(self._timeline) and self.figures.kindest <= 1 + ROUNDING < self.figures.worst:
            yield sar_scale.unknown_scale(self._timeline.header.configurations[0])
        if not self.figures.worst <= 1 + ROUNDING < self.worst:
            return
        name, low_db = self._lowest_level()
        if self._is_waived():
            yield Finding.invalid(
                "scale-unchecked",
                f"Undecided: the level check was waived, and {name} never came nearer to P_max,nom than {low_db:.2f} "
                f"dB. If that is path loss, the rolling mean may be {self.worst:.4f} of its limit. Turn level_check "
                "on.",
                low_db=low_db,
                worst_ratio=self.worst,
            )
        else:
            yield Finding.invalid(
                "level-check-low",
                f"Undecided: {self._describe_low_level()}. If the cause is path loss and not the device, the rolling "
                f"mean may be {self.worst:.4f} of its limit. Check the path loss and P_max,nom. If the unit itself is "
                "low, give its maximum under [measured_p_max_dbm] in the device file.",
                low_db=low_db,
                worst_ratio=self.worst,
            )

    def notes(self) -> Iterator[Finding]:
        figures = self.figures
        if not figures.complete or self.worst - figures.kindest < _NOTED_SPREAD:
            return
        text = f"The ratio lies between {figures.kindest:.4f} and {self.worst:.4f}."
        if figures.worst - figures.kindest >= _NOTED_SPREAD / 2:
            text += f" The bounds allow for {self.causes()}."
        if self.worst - figures.worst >= _NOTED_SPREAD / 2:
            text += f" The upper bound is raised because {self._describe_low_level()}."
        yield Finding.note("bounds-differ", text, kindest_ratio=figures.kindest, worst_ratio=self.worst)

    def _widened(self) -> WindowFigures:
        attempt, radios = self._attempt, self._radios
        figures = plain = radios[0].figures if len(radios) == 1 else figures_of(attempt, attempt.events)
        if self._unconfirmed or self._distrusted:
            widened = figures_of(attempt, self._believed, self._distrusted)
            figures = replace(widened, measured=plain.measured, measured_at_s=plain.measured_at_s)
            if attempt.header.thresholds.shortest_silence_s and not (self._unconfirmed or self._stuck):
                figures = replace(figures, kindest=plain.kindest)  # Silence can only hide power.
        less = self._scatter + sum(map(_floor, radios))
        kindest = max(figures.kindest - less, 0.0) if less else figures.kindest
        low, high = sar_scale.tolerance_factors(self._timeline)
        worst = figures.worst + self._beyond(figures)
        return replace(figures, kindest=kindest * low / self._reference_high, worst=worst * high)

    def _beyond(self, figures: WindowFigures) -> float:
        """What the upper bound needs besides the samples and the gaps at P_max."""
        beyond = self._scatter + sum(map(_unseen_bursts, self._radios))
        if figures.missing_share and self._timeline.header.thresholds.gaps_follow_the_peak:
            beyond += figures.missing_share * sum(map(_excess_over_the_maximum, self._radios))
        return beyond

    def _is_waived(self) -> bool:
        header = self._timeline.header
        return header.thresholds.waiver_widens and not header.rules.level_check and not self._timeline.is_sar

    def _lowest_level(self) -> tuple[str, float]:
        name = max(self._unseen, key=self._unseen.__getitem__)
        return name, ratio_to_db(self._unseen[name])

    def _describe_low_level(self) -> str:
        name, low_db = self._lowest_level()
        if self._is_waived():
            return f"the level check was waived, and the highest power of {name} was {low_db:.2f} dB under P_max,nom"
        text = f"the level check of {name} read {low_db:.2f} dB low"
        shares = [check.duty_share for check in self._timeline.of(record.LevelCheck) if check.configuration == name]
        if (share := min(shares, default=1.0)) < 0.999:
            declared = self._timeline.header.configuration(name).duty_cycle
            text += (
                f". Of that, {-ratio_to_db(share):.2f} dB is due to the call's duty cycle of {share * declared:.1%}, "
                f"where the table has {declared:.1%}"
            )
        return text


def _shortfalls_of_the_bursts(evidence: Evidence) -> Iterator[tuple[str, float]]:
    """How far each row's highest power is under P_max,nom: with no level check, the most loss that it can have."""
    for name, highest in evidence.highest_levels.items():
        if highest > 0:
            yield name, max(evidence.header.configuration(name).p_max_nom_w / highest, 1.0)


def _excess_over_the_maximum(evidence: Evidence) -> float:
    """How far the device was seen to go over P_max, normalised. It may have done so in a gap too."""
    timeline, rows = evidence.timeline, map(evidence.header.configuration, evidence.highest_levels)
    excesses = ((evidence.highest_levels[row.name] - timeline.maximum(row)) / timeline.limit(row) for row in rows)
    return max([0.0, *excesses])


def _floor(evidence: Evidence) -> float:
    """The most that an access point's own signal adds to the ratio."""
    timeline = evidence.timeline
    margin = db_to_ratio(evidence.thresholds.leakage_margin_db)
    return timeline.floor_w() and margin * timeline.floor_w() / min(map(timeline.limit, evidence.header.configurations))


def _scatter(evidence: Evidence) -> float:
    """How far a window's mean of readings at random moments may be from the true mean."""
    if evidence.variation is None:
        return 0.0
    window_s = min(evidence.header.windows_s.values())
    _, (variations,) = evidence.variation.running_means(0.0, evidence.end_s, min(window_s, evidence.variation.end_s))
    return evidence.thresholds.sampling_sigmas * math.sqrt(np.fmax.reduce(variations, initial=0.0) / window_s)


def _unseen_bursts(evidence: Evidence) -> float:
    """The exposure of bursts so rare that readings at random moments may miss them all."""
    if evidence.variation is None:
        return 0.0
    header, timeline = evidence.header, evidence.timeline
    interval_s = max(channel.interval_s for channel in header.channels if not channel.gapless)
    weights = (timeline.maximum(row) / timeline.limit(row) / header.window_s(row) for row in header.configurations)
    return evidence.thresholds.unseen_readings * interval_s * max(weights)
