"""Attempts put together by hand, and equations 3 and 4 in exact arithmetic."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np

from tas_bench._base.units import w_to_dbm
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.course import Course
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rules import Rules
from tas_bench._model.thresholds import CURRENT_THRESHOLDS


def row(name, limit_w=0.1, max_w=0.2, antenna="A1", tolerance_db=0.0):
    return Configuration(
        name=name,
        technology="LTE",
        band="2",
        duplex="FDD",
        modulation="QPSK",
        antenna=antenna,
        state=name,
        frequency_mhz=1880,
        p_max_nom_dbm=w_to_dbm(max_w),
        p_limit_nom_dbm=w_to_dbm(limit_w),
        tolerance_db=tolerance_db,
        ps_sar_w_per_kg=1.0,
    )


def header_for(rows, interval_s, windows_s=None):
    antennas = dict.fromkeys(each.antenna for each in rows)
    names = tuple(each.name for each in rows)
    return record.Header(
        software_version="0",
        device_name="made up",
        test=PlannedTest(id="t", kind="own", measurement="conducted", configurations=names, reason=""),
        configurations=tuple(rows),
        attempt=1,
        run_seed=0,
        seed=0,
        simulated=True,
        started_utc=datetime(2026, 1, 1, tzinfo=UTC),
        procedure="spr-004",
        course=Course(),
        windows_s=windows_s or dict.fromkeys(names, 360.0),
        thresholds=CURRENT_THRESHOLDS.model_copy(update={"waiver_widens": False}),
        radios=(record.Radio(configurations=names),),
        rules=Rules(level_check=False, stuck_s=1e9),
        channels=tuple(
            record.Channel(name=name, instrument=name, antennas=(name,), gapless=True, interval_s=interval_s)
            for name in antennas
        ),
    )


def call_at_maximum(power_w=0.2):
    return [
        record.Requested(time_s=0, confirmed_s=0, wanted_w=power_w, power_w=power_w, maximum=True),
        record.Connected(time_s=0),
    ]


def switch(target, start_s, done_s):
    return [
        record.SwitchStarted(time_s=start_s, target=target, moment=""),
        record.SwitchDone(time_s=done_s, target=target, read_back=True),
    ]


@dataclass
class MadeUp:
    header: record.Header
    events: list
    samples: dict
    cuts: tuple = ()

    def blocks(self, channel_name):
        time_s, values = (np.asarray(column, float) for column in self.samples[channel_name])
        for first, last in pairwise(sorted({0, len(time_s), *(cut for cut in self.cuts if cut < len(time_s))})):
            yield time_s[first:last], values[first:last]


def finished(rows, interval_s, samples, events=(), cuts=(), windows_s=None):
    ended = record.Ended(time_s=1e6, status="completed")
    return MadeUp(header_for(rows, interval_s, windows_s), [*call_at_maximum(), *events, ended], samples, tuple(cuts))


def largest_mean_of(ratios, count):
    """Equation 3 or 4, to the letter."""
    return max(sum(ratios[first : first + count]) for first in range(len(ratios) - count + 1)) / count


def largest_weighted_mean(edges_s, ratios, window_s):
    """Over every window that begins or ends on an edge."""
    edges_s, window_s = [Fraction(edge_s) for edge_s in edges_s], Fraction(window_s)

    areas = (Fraction(ratio) * (last - first) for ratio, (first, last) in zip(ratios, pairwise(edges_s), strict=True))
    totals = [0, *accumulate(areas)]

    def total(until_s):
        step = min(bisect_right(edges_s, until_s), len(ratios)) - 1
        return totals[step] + Fraction(ratios[step]) * (until_s - edges_s[step]) if step >= 0 else 0

    ends_s = [end_s for edge_s in edges_s for end_s in (edge_s, edge_s + window_s) if end_s <= edges_s[-1]]
    return max(total(end_s) - total(end_s - window_s) for end_s in ends_s) / window_s


def largest_exposure(pieces):
    """Of pieces of power, each with its start, its end, its ratio and its window. They may overlap, and then add."""
    pieces = [tuple(map(Fraction, piece)) for piece in pieces]
    last_s = max(end_s for _, end_s, _, _ in pieces)
    times_s = {edge_s + late_s for *edges_s, _, window_s in pieces for edge_s in edges_s for late_s in (0, window_s)}

    def exposure(at_s):
        inside = (piece for piece in pieces if piece[0] < at_s < piece[1] + piece[3])
        return sum(ratio * (min(end, at_s) - max(start, at_s - width)) / width for start, end, ratio, width in inside)

    return max(exposure(at_s) for at_s in times_s if at_s <= last_s)
