"""The faults that each line of a checklist must be able to show, and the rows of a table that show them best."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from tas_bench._model.base import Measurement
from tas_bench._model.device import RADIO_NAMES, Configuration, RadioKind
from tas_bench._model.plan import Fault
from tas_bench._model.rulebook import Kind, Rulebook
from tas_bench._planner.changes import DOCUMENTED, NEEDS_TWO_CALL_BOXES, can_switch, hand_over
from tas_bench._planner.faults import (
    AT_A_CHANGE,
    FAILS_OVER,
    JOINING_S,
    USUAL_RESERVE,
    FaultModel,
    Levels,
    Trial,
    compliant_upper_bound,
    first_change,
)
from tas_bench._planner.rows import TRAITS, Candidate, grouped, traits_of

_FAULT_WORDS: dict[Fault, str] = {
    "no-tas": "a device with no TAS",
    "lost-history": "a lost history",
    "stale-limit": "a stale limit",
    "own-budget": "a budget for each radio",
}
# A deeper reserve makes a lost history larger, and a stale limit smaller. The hardest device to catch comes first.
_RESERVES: dict[Fault, tuple[float, ...]] = {
    "lost-history": (USUAL_RESERVE, 0.25, 0.1),
    "stale-limit": (0, USUAL_RESERVE),
}
_CLEAR_RATIO = 1.2
"""A higher ratio than this makes no better test."""
_PAIRS_AT_ONCE = 100_000
_MOVES: tuple[tuple[RadioKind, RadioKind], ...] = (("cellular", "wifi"), ("wifi", "cellular"))


@dataclass(frozen=True)
class Need:
    """A fault that some test of one line of the checklist must be able to show."""

    kinds: tuple[Kind, ...]
    fault: Fault
    measurement: Measurement = "conducted"
    scope: tuple[tuple[str, Hashable], ...] = ()
    """The traits of the rows that the fault is confined to."""
    reserve: float = USUAL_RESERVE
    """That of the faulty device."""
    pure: bool = False
    """Whether nothing else may change, since a device might look its limit up at that other change."""
    radios: tuple[RadioKind, RadioKind] = ("cellular", "cellular")
    """The kind of radio on which the test begins, and that on which it ends."""

    @property
    def words(self) -> str:
        kind, values = self.kinds[0], " ".join(str(value) for _, value in self.scope)
        if self.scope:
            where = f"on antenna {values}" if self.scope[0][0] == "antenna" else f"in {values}"
        elif kind.together or self.fault == "no-tas":
            where = ""
        elif trait := "window" if kind.changes_window else kind.changes:
            where = f"at a change of {trait}"
        else:
            where = "at a switch" if self.at_a_switch else "at a drop"
        first, last = (RADIO_NAMES[radio].replace("Cellular", "cellular") for radio in self.radios)
        if first != last:
            where = f"at a move from {first} to {last}"
        elif first != "cellular":
            where = f"in {first} {where.removeprefix(f'in {self.scope[0][1]} ') if self.scope else where}".strip()
        return " ".join(filter(None, [_FAULT_WORDS[self.fault], where, "as SAR" if self.measurement == "sar" else ""]))

    @property
    def at_a_switch(self) -> bool:
        return self.fault in AT_A_CHANGE and any(stage.change == "switch" for stage in self.kinds[0].stages)

    def strictest_first(self) -> Iterator["Need"]:
        purities = (True, False) if self.fault == "stale-limit" and self.kinds[0].changes else (False,)
        for reserve in _RESERVES.get(self.fault, (USUAL_RESERVE,)):
            yield from (replace(self, reserve=reserve, pure=pure) for pure in purities)

    def is_about(self, trial: Trial) -> bool:
        if not trial.kind.together and (trial.rows[0].radio, trial.rows[-1].radio) != self.radios:
            return False
        return trial.measurement == self.measurement and any(trial.kind.name == kind.name for kind in self.kinds)

    def holds_in(self, row: Configuration) -> bool:
        return all(traits_of(row)[trait] == value for trait, value in self.scope)

    def is_met_by(self, trial: Trial, model: FaultModel) -> bool:
        if not self.is_about(trial) or not all(map(self.holds_in, trial.rows)):
            return False
        if self.pure:
            source, target = map(traits_of, trial.rows[:2])
            if sum(source[trait] != target[trait] for trait in TRAITS) > 1:
                return False
        return model.ratio(self.fault, trial, self.reserve) > FAILS_OVER


def needs_of(rulebook: Rulebook, rows: Sequence[Candidate]) -> Iterator[Need]:
    lines: dict[str, list[Kind]] = {}
    for kind in (kind for kind in rulebook.kinds if kind.looks_for):
        lines.setdefault(kind.group or kind.title, []).append(kind)
    by_radio = grouped(rows, lambda row: row.configuration.radio)
    for line in lines.values():
        if line[0].together:
            yield from (Need(tuple(line), fault) for fault in line[0].looks_for)
            continue
        for radio, members in by_radio.items():
            if kinds := tuple(kind for kind in line if kind.is_for(radio)):
                yield from _needs_of_radio(kinds, members, radio)
        if line[0].changes == "technology" and {"cellular", "wifi"} <= by_radio.keys():
            for radios in _MOVES:
                yield from (Need(tuple(line), fault, radios=radios) for fault in line[0].looks_for)


def _needs_of_radio(kinds: tuple[Kind, ...], rows: Sequence[Candidate], radio: RadioKind) -> Iterator[Need]:
    for fault in kinds[0].looks_for:
        # SAR comes first, since each SAR test brings a conducted one with it.
        scopes = kinds[0].for_each if fault == "no-tas" else {}
        for measurement, traits in sorted(scopes.items(), reverse=True) or [("conducted", ())]:
            # A probe stands at one antenna, so it cannot follow several chains.
            able = (row for row in rows if measurement != "sar" or not row.configuration.chains)
            for values in dict.fromkeys(tuple(row.traits[trait] for trait in traits) for row in able):
                yield Need(kinds, fault, measurement, tuple(zip(traits, values, strict=True)), radios=(radio, radio))


def best_trial(need: Need, rows: Sequence[Candidate], model: FaultModel, any_switch: bool = False) -> Trial | None:
    """None if the table has no test that meets the need. With `any_switch`, no call box has to be able to make it."""
    rows = [row for row in rows if row.configuration.radio in need.radios]
    if need.kinds[0].together:
        groups = model.device.simultaneous
        trials = (
            Trial(need.kinds[0], [*map(model.device.configuration, each.configurations)], budget=each.budget)
            for each in groups
        )
    elif need.at_a_switch:
        pairs = _best_pairs(need, rows, model, any_switch)
        trials = (Trial(need.kinds[0], [row.configuration for row in pair]) for pair in pairs)
    else:
        trials = (trial for kind in need.kinds for trial in _best_singles(need, kind, rows, model))
    return next((trial for trial in trials if need.is_met_by(trial, model)), None)


def _best_singles(need: Need, kind: Kind, rows: Sequence[Candidate], model: FaultModel) -> list[Trial]:
    def rank(row: Candidate) -> tuple[float, int, int]:
        ratio = model.ratio(need.fault, Trial(kind, [row.configuration], need.measurement), need.reserve)
        return -min(ratio, _CLEAR_RATIO), row.off_range_udb, -row.sar_ppb

    best = sorted((row for row in rows if need.holds_in(row.configuration)), key=rank)[:1]
    return [Trial(kind, [row.configuration], need.measurement) for row in best]


def _best_pairs(
    need: Need, rows: Sequence[Candidate], model: FaultModel, any_switch: bool
) -> list[tuple[Candidate, Candidate]]:
    """In order of preference: a sure verdict, an easy hand-over, little else changes, a clear ratio, and so on."""
    kind = need.kinds[0]
    if (first := first_change(kind)) is None:
        return []
    request, change = first
    own = (model.asked(request, row.configuration, model.levels(row.configuration, "conducted")) for row in rows)
    levels = np.array([astuple(each) for each in own]).T
    codes = {trait: _codes([row.traits[trait] for row in rows]) for trait in rows[0].traits} | {"window": levels[3]}
    radio, radios = _codes([*map(_signal, rows)]), [first for first, *_ in grouped(rows, _signal).values()]
    difficulty = np.array([[_difficulty(one, other) for other in radios] for one in radios])
    sensed = np.array([row.configuration.state in model.sensed_states for row in rows])
    limits_w = np.array([row.configuration.p_limit_nom_w for row in rows])
    off_range, sar = np.array([(row.off_range_udb, row.sar_ppb) for row in rows]).T
    begins, ends = (np.array([row.configuration.radio == radio for row in rows]) for radio in need.radios)
    trait, found = "window" if kind.changes_window else kind.changes, []
    for start in range(0, len(rows) ** 2, _PAIRS_AT_ONCE):
        source, target = np.divmod(np.arange(start, min(start + _PAIRS_AT_ONCE, len(rows) ** 2)), len(rows))
        differs = {name: code[source] != code[target] for name, code in codes.items()}
        changed = np.sum([differs[name] for name in TRAITS], axis=0)
        hardness = difficulty[radio[source], radio[target]]
        usable = (differs[trait] if trait else source != target) & (any_switch | (hardness < NEEDS_TWO_CALL_BOXES))
        usable &= begins[source] & ends[target]
        if need.pure:  # That is not worth a hand-over that the lab's call box may lack.
            usable &= (changed <= 1) & (hardness == DOCUMENTED)
        if trait == "modulation":
            usable &= ~differs["technology"]
        # Before a proximity sensor triggers, a device allows only for the radio that it is using.
        triggers = differs["state"] & sensed[target]
        usable &= ~triggers | ((radio[source] == radio[target]) & ~differs["antenna"] & ~differs["channel"])
        source, target, changed, hardness = (each[usable] for each in (source, target, changed, hardness))
        before, after = Levels(*levels[:, source]), Levels(*levels[:, target])
        early_share = np.where(triggers[usable], before.held_w / limits_w[source], 1)
        before = replace(before, allowed_w=before.allowed_w * early_share)
        if need.radios != ("cellular", "cellular"):
            after = replace(after, outage_s=np.where(radio[source] == radio[target], after.outage_s, JOINING_S))
        ratios = AT_A_CHANGE[need.fault](before, after, change, need.reserve)
        undecided = compliant_upper_bound(before, after) > 1
        if need.pure or 0 < need.reserve < USUAL_RESERVE:  # A finer point is not worth a test that may never pass.
            ratios = np.where(undecided, 0, ratios)
        keys = (
            ratios <= FAILS_OVER, undecided, hardness, changed, -np.minimum(ratios, _CLEAR_RATIO).round(6),
            before.held_w < after.held_w, off_range[source] + off_range[target], -sar[source] - sar[target],
            source, target,
        )  # fmt: skip
        found += [tuple(key[best] for key in keys) for best in np.lexsort(keys[::-1])[:1]]
    return [(rows[source], rows[target]) for blind, *_, source, target in sorted(found) if not blind]


def _codes(values: Sequence[Hashable]) -> np.ndarray:
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return np.array([numbers[value] for value in values])


def _signal(row: Candidate) -> Hashable:
    return *(row.traits[trait] for trait in ("technology", "band", "modulation")), row.configuration.duty_cycle


def _difficulty(source: Candidate, target: Candidate) -> int:
    return hand_over(source, target) if can_switch(source.configuration, target.configuration) else NEEDS_TWO_CALL_BOXES
