"""The faults that each line of a checklist must be able to show, and the rows of a table that show them best."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from tas_bench._model.base import Measurement
from tas_bench._model.configuration import RADIO_NAMES, Configuration, RadioKind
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
from tas_bench._planner.pairs import batches_of_pairs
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
SURE_RATIO = 1.06
"""A test that reaches this also fails a device that works to a limit 5 % lower than the usual one."""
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
    into: Hashable | None = None
    """The technology in which the switch or drop must end, if the fault is confined to one."""
    least_ratio: float = FAILS_OVER

    @property
    def words(self) -> str:
        kind, values = self.kinds[0], " ".join(str(value) for _, value in self.scope)
        if self.into:
            where = f"in {self.into}"
        elif self.scope:
            where = f"on antenna {values}" if self.scope[0][0] == "antenna" else f"in {values}"
        elif kind.together or self.fault == "no-tas":
            where = ""
        elif trait := _trait_of(kind):
            where = f"at a change of {trait}"
        else:
            where = "at a switch" if self.at_a_switch else "at a drop"
        first, last = (RADIO_NAMES[radio].replace("Cellular", "cellular") for radio in self.radios)
        if first != last:
            where = f"at a move from {first} to {last}"
        elif first != "cellular":
            if self.scope and self.scope[0][0] == "technology":
                where = " ".join(str(value) for _, value in self.scope[1:])
            where = f"in {first} {where}".strip()
        return " ".join(filter(None, [_FAULT_WORDS[self.fault], where, "as SAR" if self.measurement == "sar" else ""]))

    @property
    def at_a_switch(self) -> bool:
        return self.fault in AT_A_CHANGE and _is_switch(self.kinds[0])

    @property
    def is_refinement(self) -> bool:
        """Whether it goes beyond a line's own need. That is not worth a test that a lab may be unable to pass."""
        return self.pure or self.into is not None or self.least_ratio > FAILS_OVER

    def strictest_first(self) -> Iterator["Need"]:
        may_be_pure = self.fault == "stale-limit" and self.kinds[0].changes and not self.into
        purities = (True, False) if may_be_pure else (False,)
        for reserve in _RESERVES.get(self.fault, (USUAL_RESERVE,)):
            yield from (replace(self, reserve=reserve, pure=pure) for pure in purities)

    def is_about(self, trial: Trial) -> bool:
        if not trial.kind.together and (trial.rows[0].radio, trial.rows[-1].radio) != self.radios:
            return False
        return trial.measurement == self.measurement and any(trial.kind.name == kind.name for kind in self.kinds)

    def holds_in(self, row: Configuration) -> bool:
        return all(traits_of(row)[trait] == value for trait, value in self.scope)

    def may_end_in(self, row: Configuration) -> bool:
        return row.radio == self.radios[1] and self.into in (None, row.technology)

    def is_met_by(self, trial: Trial, model: FaultModel) -> bool:
        if not self.is_about(trial) or not all(map(self.holds_in, trial.rows)):
            return False
        if self.into and not self.may_end_in(trial.rows[-1]):
            return False
        if self.pure:
            source, target = map(traits_of, trial.rows[:2])
            if sum(source[trait] != target[trait] for trait in TRAITS) > 1:
                return False
        return model.ratio(self.fault, trial, self.reserve) > self.least_ratio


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


def needs_of_technologies(kinds: Sequence[Kind], rows: Sequence[Candidate]) -> Iterator[Need]:
    """The faults at a change, each confined to one cellular technology. A test of any of these kinds may show them."""
    technologies = dict.fromkeys(row.configuration.technology for row in rows if row.configuration.radio == "cellular")
    cellular = (kind for kind in kinds if kind.is_for("cellular"))
    single = [kind for kind in cellular if kind.row_count in (1, 2) and not kind.together and first_change(kind)]
    # Every call box can make a drop. A switch is named after the largest thing that it changes.
    single.sort(key=lambda kind: (_is_switch(kind), kind.changes != "technology", kind.changes != "band"))
    for fault in ("stale-limit", "lost-history") if len(technologies) > 1 else ():
        if able := tuple(kind for kind in single if fault in kind.looks_for):
            yield from (Need(able, fault, into=technology) for technology in technologies)


def _is_switch(kind: Kind) -> bool:
    return any(stage.change == "switch" for stage in kind.stages)


def _trait_of(kind: Kind) -> str | None:
    return "window" if kind.changes_window else kind.changes


def best_trial(need: Need, rows: Sequence[Candidate], model: FaultModel, any_switch: bool = False) -> Trial | None:
    """None if the table has no test that meets the need. With `any_switch`, no call box has to be able to make it."""
    rows = [row for row in rows if row.configuration.radio in need.radios]
    trials: Iterator[Trial]
    if need.kinds[0].together:
        groups = model.device.simultaneous
        trials = (
            Trial(need.kinds[0], [*map(model.device.configuration, each.configurations)], budget=each.budget)
            for each in groups
        )
    else:
        switches = [kind for kind in need.kinds if need.fault in AT_A_CHANGE and _is_switch(kind)]
        singles = (_best_singles(need, kind, rows, model) for kind in need.kinds if kind not in switches)
        trials = chain(chain.from_iterable(singles), _best_switches(need, switches, rows, model, any_switch))
    return next((trial for trial in trials if need.is_met_by(trial, model)), None)


class TrialSearch:
    """The best trials among one table's rows. Each is sought once, however many plans are made from the table."""

    def __init__(self, rows: Sequence[Candidate], model: FaultModel) -> None:
        self.rows, self.model = rows, model
        self._found: dict[Hashable, Trial | None] = {}

    def best(self, need: Need, any_switch: bool = False) -> Trial | None:
        key = (*(kind.name for kind in need.kinds), replace(need, kinds=()), any_switch)
        if key not in self._found:
            self._found[key] = best_trial(need, self.rows, self.model, any_switch)
        return self._found[key]


def _best_singles(need: Need, kind: Kind, rows: Sequence[Candidate], model: FaultModel) -> list[Trial]:
    def rank(row: Candidate) -> tuple[float, int, int]:
        ratio = model.ratio(need.fault, Trial(kind, [row.configuration], need.measurement), need.reserve)
        return -min(ratio, _CLEAR_RATIO), row.off_range_udb, -row.sar_ppb

    able = (row for row in rows if need.holds_in(row.configuration) and need.may_end_in(row.configuration))
    return [Trial(kind, [row.configuration], need.measurement) for row in sorted(able, key=rank)[:1]]


def _best_switches(
    need: Need, kinds: Sequence[Kind], rows: Sequence[Candidate], model: FaultModel, any_switch: bool
) -> Iterator[Trial]:
    """In order of preference: a sure verdict, an easy hand-over, little else changes, a clear ratio, and so on."""
    if not kinds or (first := first_change(kinds[0])) is None:
        return
    if all(kind.changes in TRAITS and len({row.traits[kind.changes] for row in rows}) < 2 for kind in kinds):
        return
    request, change = first
    own = (model.asked(request, row.configuration, model.levels(row.configuration, "conducted")) for row in rows)
    levels = np.array([[*vars(each).values()] for each in own]).T
    codes = {trait: _codes([row.traits[trait] for row in rows]) for trait in rows[0].traits} | {"window": levels[3]}
    radio, radios = _codes([*map(_signal, rows)]), [first for first, *_ in grouped(rows, _signal).values()]
    difficulty = np.array([[_difficulty(one, other) for other in radios] for one in radios])
    sensed = np.array([row.configuration.state in model.sensed_states for row in rows])
    limits_w = np.array([row.configuration.p_limit_nom_w for row in rows])
    off_range, sar = np.array([(row.off_range_udb, row.sar_ppb) for row in rows]).T
    begins = np.array([row.configuration.radio == need.radios[0] for row in rows])
    ends = np.array([need.may_end_in(row.configuration) for row in rows])
    found = []
    for source, target in batches_of_pairs(rows, need.pure):
        source, target = (each[begins[source] & ends[target]] for each in (source, target))
        differs = {name: code[source] != code[target] for name, code in codes.items()}
        changed = np.sum([differs[name] for name in TRAITS], axis=0)
        hardness = difficulty[radio[source], radio[target]]
        serves: dict[str | None, np.ndarray] = {None: source != target}
        serves.update(differs.items())
        serves["modulation"] = differs["modulation"] & ~differs["technology"]
        fits = np.array([serves[_trait_of(kind)] for kind in kinds])
        usable = fits.any(axis=0) & (any_switch | (hardness < NEEDS_TWO_CALL_BOXES))
        if need.is_refinement and not any_switch:
            usable &= hardness == DOCUMENTED
        if need.pure:
            usable &= changed <= 1
        # Before a proximity sensor triggers, a device allows only for the radio that it is using.
        triggers = differs["state"] & sensed[target]
        usable &= ~triggers | ((radio[source] == radio[target]) & ~differs["antenna"] & ~differs["channel"])
        source, target, changed, hardness, kind = (
            each[usable] for each in (source, target, changed, hardness, fits.argmax(axis=0))
        )
        before, after = Levels(*levels[:, source]), Levels(*levels[:, target])
        early_share = np.where(triggers[usable], before.held_w / limits_w[source], 1)
        before = replace(before, allowed_w=before.allowed_w * early_share)
        if need.radios != ("cellular", "cellular"):
            after = replace(after, outage_s=np.where(radio[source] == radio[target], after.outage_s, JOINING_S))
        ratios = AT_A_CHANGE[need.fault](before, after, change, need.reserve)
        undecided = compliant_upper_bound(before, after) > 1
        if (need.is_refinement and not any_switch) or 0 < need.reserve < USUAL_RESERVE:
            ratios = np.where(undecided, 0, ratios)
        keys = (
            ratios <= need.least_ratio, undecided, hardness, changed, -np.minimum(ratios, _CLEAR_RATIO).round(6),
            before.held_w < after.held_w, off_range[source] + off_range[target], -sar[source] - sar[target],
            source, target, kind,
        )  # fmt: skip
        found += [tuple(key[best] for key in keys) for best in np.lexsort(keys[::-1])[:1]]
    for blind, *_, one, other, index in sorted(found):
        if not blind:
            yield Trial(kinds[index], [rows[one].configuration, rows[other].configuration])


def _codes(values: Sequence[Hashable]) -> np.ndarray:
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return np.array([numbers[value] for value in values])


def _signal(row: Candidate) -> Hashable:
    return *(row.traits[trait] for trait in ("technology", "band", "modulation")), row.configuration.duty_cycle


def _difficulty(source: Candidate, target: Candidate) -> int:
    return hand_over(source, target) if can_switch(source.configuration, target.configuration) else NEEDS_TWO_CALL_BOXES
