"""The checks that a log is alive: a loose cable, a frozen sensor and a few samples would each give a low mean."""

import math
from collections.abc import Iterator
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from tas_bench._criteria.steps import MEASURED, MISSING, Steps
from tas_bench._model.arrays import Floats
from tas_bench._model.ruling import Finding

# Silence is over 30 dB under the limit. The lowest request of SPR-004, 1 mW, is about 20 dB under it.
_SILENT_RATIO = 0.999e-3
# A shorter silence lies between the bursts of a frame.
_LONGEST_FRAME_S = 0.05
# Shares of the window. Of 360 s, the first is the outage that a run allows, and the last its time for a stuck sensor.
_ONE_SILENCE, _ALL_SILENCE, _FROZEN = 30 / 360, 45 / 360, 10 / 360
_FEWEST_SAMPLES, _LONGEST_HOLD = 20, 1 / 6
_SLACK = 1 + 1e-4
# Noise moves a reading by less than 1 dB. A modem's report in whole decibels moves by more.
_LARGEST_NOISE = 0.2
_FEWEST_TURNS, _LEAST_TURN_SHARE, _CHANCE = 5, 0.1, 1e-6
_ENOUGH_TURNS = _MOST_SPELLS = 10_000


class Spell(NamedTuple):
    """A stretch in which a value stays the same."""

    start_s: float
    end_s: float
    value: float
    samples: int


class _Spells:
    """The long spells in a signal that comes in blocks."""

    def __init__(self) -> None:
        self._open = Spell(0.0, 0.0, math.nan, 0)

    def add(self, edges_s: Floats, values: Floats, shortest_s: float) -> list[Spell]:
        """The spells that reach into this block. One that is still open comes again, longer, with the same start."""
        before = self._open
        repeats = np.flatnonzero(values[1:] == values[:-1])
        # Only the repeats are looked at, which are few in a measured log.
        breaks = np.flatnonzero(repeats[1:] > repeats[:-1] + 1)
        firsts = np.concatenate([repeats[:1], repeats[breaks + 1]])
        lasts = np.concatenate([repeats[breaks], repeats[-1:]]) + 1
        if not len(firsts) or firsts[0]:
            firsts, lasts = np.append(0, firsts), np.append(0, lasts)
        if lasts[-1] < len(values) - 1:
            firsts, lasts = np.append(firsts, len(values) - 1), np.append(lasts, len(values) - 1)
        starts_s, ends_s, counts = edges_s[firsts], edges_s[lasts + 1], lasts - firsts + 1
        if values[0] == before.value:
            starts_s[0], counts[0] = before.start_s, counts[0] + before.samples

        def spell(at: int) -> Spell:
            return Spell(float(starts_s[at]), float(ends_s[at]), float(values[firsts[at]]), int(counts[at]))

        self._open = spell(-1)
        return [spell(at) for at in np.flatnonzero(ends_s - starts_s >= shortest_s).tolist()]


class Silence:
    """The longest silence of a log, and the most silence in any one window."""

    def __init__(self) -> None:
        self.longest_s = (0.0, 0.0)
        """Its start and its end."""
        self.most_s = self.most_until_s = 0.0
        self._recent_s = np.zeros((2, 0))
        """The starts and the ends of the silences in the latest window."""

    def add(self, steps: Steps, window_s: float) -> None:
        silent = steps.tracks[MEASURED] < _SILENT_RATIO
        if len(steps.tracks) > 1:
            silent &= steps.tracks[MISSING] == 0
        if not silent.any():
            return
        new_s = steps.edges_s[np.flatnonzero(np.diff(silent, prepend=False, append=False))].reshape(-1, 2).T
        old_s = self._recent_s
        if old_s.size and old_s[1, -1] == new_s[0, 0]:
            new_s[0, 0], old_s = old_s[0, -1], old_s[:, :-1]
        both_s = np.concatenate([old_s, new_s], axis=1)
        counted = both_s[1] - both_s[0] > _LONGEST_FRAME_S
        if counted.any():
            self._note(both_s[:, counted], window_s)
        counted[-1] = True  # The next block may lengthen it.
        self._recent_s = both_s[:, counted & (both_s[1] > both_s[1, -1] - window_s)]

    def _note(self, spans_s: Floats, window_s: float) -> None:
        lengths_s, ends_s = spans_s[1] - spans_s[0], spans_s[1]
        start_s, end_s = spans_s[:, lengths_s.argmax()].tolist()
        self.longest_s = max(self.longest_s, (start_s, end_s), key=lambda span: span[1] - span[0])
        so_far_s = lengths_s.cumsum()
        at_edges_s = np.stack([so_far_s - lengths_s, so_far_s], axis=1).ravel()
        totals_s = so_far_s - np.interp(ends_s - window_s, spans_s.T.ravel(), at_edges_s)
        if totals_s.max() > self.most_s:
            self.most_s, self.most_until_s = float(totals_s.max()), float(ends_s[totals_s.argmax()])

    def finding(self, window_s: float, is_real: bool) -> Finding | None:
        """The finding, unless drops can explain the silence. With `is_real` the user vouches for it."""
        start_s, end_s = self.longest_s
        one_s, all_s = _ONE_SILENCE * window_s, _ALL_SILENCE * window_s
        if end_s - start_s > one_s * _SLACK:
            what = f"The log is silent from {start_s:.1f} s to {end_s:.1f} s, and a drop may last {one_s:.3g} s."
        elif self.most_s > all_s * _SLACK:
            what = (
                f"The log is silent for {self.most_s:.3g} s of the window that ends at {self.most_until_s:.1f} s, and "
                f"drops may fill {all_s:.3g} s."
            )
        else:
            return None
        numbers = {"start_s": start_s, "end_s": end_s, "silent_in_window_s": self.most_s}
        if is_real:
            return Finding.warning("silence-vouched", f"{what} You vouched that the device sent nothing.", **numbers)
        advice = "A loose cable or an antenna with no sensor looks the same. If the device sent nothing, give"
        return Finding.invalid("log-silent", f"{what} {advice} --silence-is-real.", **numbers)


class Freezing:
    """The spells in which a sensor repeats a value for longer than its own noise allows. An ideal log has none."""

    def __init__(self, in_decibels: bool) -> None:
        self._in_decibels = in_decibels
        self._spells = _Spells()
        self._long: dict[float, Spell] = {}
        self._samples = self._changes = self._turns = 0
        self._noise_sum, self._finest_step = 0.0, math.inf

    def add(self, edges_s: Floats, values: Floats, lowest_limit: float, window_s: float) -> None:
        floor, shortest_s = _SILENT_RATIO * lowest_limit, _FROZEN * window_s
        long = [spell for spell in self._spells.add(edges_s, values, shortest_s) if spell.value > floor]
        self._long |= {spell.start_s: spell for spell in long}
        if len(self._long) > 2 * _MOST_SPELLS:
            self._long = {
                each.start_s: each for each in nlargest(_MOST_SPELLS, self._long.values(), lambda each: each.samples)
            }
        if self._turns < _ENOUGH_TURNS:
            self._study_noise(edges_s, values, floor, shortest_s)

    def _study_noise(self, edges_s: Floats, values: Floats, floor: float, shortest_s: float) -> None:
        changes = np.flatnonzero(values[1:] != values[:-1]) + 1
        held = values[changes[:-1]]
        brief = (np.diff(edges_s[changes]) < max(shortest_s, 1.5 * (edges_s[1] - edges_s[0]))) & (held > floor)
        self._samples += int(np.diff(changes)[brief].sum())
        self._changes += int(brief.sum())
        self._count_turns(held[brief])

    def _count_turns(self, held: Floats) -> None:
        """Count the small steps back that noise makes. A ramp has none, and a flickering digit has only two values."""
        steps = np.diff(held)
        sizes = np.abs(steps) / np.maximum(held[1:], held[:-1])
        turns = (steps[1:] * steps[:-1] < 0) & (held[2:] != held[:-2])
        turns &= np.maximum(sizes[1:], sizes[:-1]) < _LARGEST_NOISE
        self._turns += int(turns.sum())
        self._noise_sum += float(sizes[1:][turns].sum())
        self._finest_step = float(np.abs(steps[steps != 0]).min(initial=self._finest_step))

    def spells(self) -> Iterator[Spell]:
        if self._turns < max(_FEWEST_TURNS, _LEAST_TURN_SHARE * self._changes):
            return
        repeat_chance = 1 - self._changes / (self._samples + 1)
        for spell in self._long.values():
            # With a fixed number of decimals, the noise of a low reading can vanish in the rounding.
            shows_noise = self._in_decibels or spell.value * self._noise_sum / self._turns > self._finest_step
            # The root allows for a level that lies in the middle of a last digit, and so repeats more often.
            if shows_noise and math.sqrt(repeat_chance) ** (spell.samples - 1) < _CHANCE:
                yield spell


def frozen_finding(label: str, spell: Spell) -> Finding:
    return Finding.invalid(
        "log-frozen",
        f"The sensor of column {label} froze: it shows noise elsewhere, but repeats one value from "
        f"{spell.start_s:.1f} s to {spell.end_s:.1f} s.",
        start_s=spell.start_s,
        end_s=spell.end_s,
    )


def too_coarse(median_s: float, longest_hold_s: float, window_s: float) -> Finding | None:
    """The finding that the samples are too few to say what the mean of a window is."""
    if median_s * _FEWEST_SAMPLES > window_s * _SLACK:
        cause = f"they are {median_s:g} s apart, and a window of {window_s:g} s needs at least {_FEWEST_SAMPLES}"
    elif longest_hold_s > _LONGEST_HOLD * window_s * _SLACK:
        cause = f"one stands for {longest_hold_s:g} s of a window of {window_s:g} s"
    else:
        return None
    return Finding.invalid("too-few-samples", f"Too few samples: {cause}.", interval_s=median_s, window_s=window_s)
