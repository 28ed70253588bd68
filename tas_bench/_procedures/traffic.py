"""The tests of Wi-Fi and Bluetooth, which any procedure can add to its cellular ones.

No regulator's steps for these radios were seen, so the levels, the timings and the choice of rows are our own.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from typing import Any

from tas_bench._model.configuration import RADIO_NAMES, RadioKind
from tas_bench._model.course import Course, Stage
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Kind, Rulebook
from tas_bench._planner.changes import describe_change, other_differences, step_shows
from tas_bench._planner.choice import Choice, Choices
from tas_bench._planner.faults import FaultModel
from tas_bench._planner.needs import Need, best_trial
from tas_bench._planner.rows import Candidate, describe_gap, grouped
from tas_bench._planner.together import choose_simultaneous

Choose = Callable[[Device, Sequence[Candidate], Sequence[Choice], Rulebook], Choices]
FULL_LOAD, PART_LOAD = "full-load", "part-load"
ALL_RADIOS = tuple(RADIO_NAMES)
TRAFFIC: tuple[RadioKind, ...] = ("wifi", "bluetooth")
# Under 30 %, Bluetooth leaves gaps between its packets that are longer than one reading of a SAR probe.
_FULL = (Stage(power="max", hold_windows=1.5), Stage(load=0.3, hold_windows=0.5), Stage(power="max", hold_windows=1))
# One shipping algorithm averages only under 70 % duty. 0.6 and 0.3 are also steps that Bluetooth's polling has.
_PART = (Stage(load=0.6, hold_windows=1.5), Stage(load=0.3, hold_windows=0.5), Stage(load=0.6, hold_windows=1))
_CLEAR_GAP_DB = 6.0
"""A deeper limit makes no better test."""
_RADAR_MHZ = (5250, 5730)
_JOINING_S = 12.0
"""What Linux's own stack took to join again."""


def load_kinds(course: Course, with_sar: bool = True) -> tuple[Kind, Kind]:
    """The two tests of a load. `course` holds what the procedure asks of all its tests."""

    def kind(name: str, title: str, stages: tuple[Stage, ...], **more: Any) -> Kind:
        return Kind(
            name=name, title=title, group=f"{title} of Wi-Fi or Bluetooth", scenario="stages", row_count=1,
            course=course.model_copy(update={"stages": stages}), radios=TRAFFIC, looks_for=("no-tas",), **more,
        )  # fmt: skip

    for_each = {"conducted": ("technology", "band"), "sar": ("antenna",)} if with_sar else {}
    return (
        kind(FULL_LOAD, "Full load", _FULL, conducted_only=not with_sar, for_each=for_each, for_each_set=True),
        kind(PART_LOAD, "Part load", _PART, conducted_only=True, for_each_set=True),
    )


def with_traffic(choose_cellular: Choose) -> Choose:
    """A procedure's selection for its cellular rows, followed by ours for the others."""
    return partial(_choose, choose_cellular)


def _choose(
    choose_cellular: Choose, device: Device, rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook
) -> Choices:
    cellular = [row for row in rows if row.configuration.radio == "cellular"]
    if len(cellular) == len(rows):
        return choose_cellular(device, rows, pins, rulebook)
    chosen, part = Choices(), device.with_rows([row.configuration for row in cellular])
    if cellular:
        chosen = choose_cellular(part, cellular, [pin for pin in pins if set(pin.rows) <= set(cellular)], rulebook)
    chosen.choices += choose_traffic(device, rows, pins, rulebook)
    others = device.model_copy(update={"simultaneous": [g for g in device.simultaneous if g not in part.simultaneous]})
    chosen.choices += choose_simultaneous(others, rows, "Each has its own instrument and its own sensor.")
    changes = (choice for choice in chosen.choices if any(stage.change for stage in rulebook.kind(choice.kind).stages))
    if slow := dict.fromkeys(row.name for choice in changes for row in choice.rows if _has_radars(row)):
        chosen.warnings.append(
            f"The channel of {', '.join(slow)} is shared with radars. An access point that listens for them first "
            "makes a drop or a switch too long to be valid. Use one that need not, or pin other channels."
        )
    chosen.omitted = [each for each in chosen.omitted if each.required or not chosen.has(each.kind)]
    omitted = {each.kind for each in chosen.omitted}
    for kind in (kind for kind in rulebook.kinds if not kind.is_optional and kind.name not in omitted):
        trait = "window" if kind.changes_window else kind.changes
        why = f"no radio has more than one {trait}" if trait and not kind.radios else "the device has no cellular radio"
        chosen.omit_unless_tested(kind.name, f"Not applicable: {why}.")
    return chosen


def choose_traffic(
    device: Device, rows: Sequence[Candidate], pins: Sequence[Choice], rulebook: Rulebook
) -> Iterator[Choice]:
    """Each radio's tests, of the kinds that the rulebook has. A pin takes the place of its kind for its radios."""
    model, by_radio = FaultModel(device, rulebook), grouped(rows, lambda row: row.configuration.radio)
    proposed: list[Choice] = []
    for radio in (radio for radio in TRAFFIC if radio in by_radio):
        proposed += _loads(by_radio[radio], rulebook)
        for name in (name for name in ("antenna", "state", "band") if name in rulebook):
            proposed += _switch(rulebook.kind(name), by_radio[radio], (radio, radio), model)
        by_window = grouped(by_radio[radio], lambda row: rulebook.window_s(row.configuration))
        for one, other in pairwise(sorted(by_window)) if "window" in rulebook else ():
            proposed += _switch(rulebook.kind("window"), [*by_window[one], *by_window[other]], (radio, radio), model)
        proposed.append(_deepest(PART_LOAD, by_radio[radio], RADIO_NAMES[radio], rulebook))
        proposed.append(_deepest("drop", _easiest_to_join(by_radio[radio], rulebook)[0], RADIO_NAMES[radio], rulebook))
    if {"cellular", "wifi"} <= by_radio.keys() and "technology" in rulebook:
        proposed += _switch(rulebook.kind("technology"), rows, ("cellular", "wifi"), model)
        proposed += _switch(rulebook.kind("technology"), rows, ("wifi", "cellular"), model)
    own_pins = [pin for pin in pins if _radios(pin) != {"cellular"}]
    pinned = [(pin.kind, pin.measurement, _radios(pin)) for pin in own_pins]
    yield from own_pins
    yield from (Choice(pin.kind, pin.rows, pin.reason) for pin in own_pins if pin.measurement == "sar")
    yield from (each for each in proposed if (each.kind, each.measurement, _radios(each)) not in pinned)


def _radios(choice: Choice) -> set[str]:
    return {row.configuration.radio for row in choice.rows}


def _has_radars(row: Candidate) -> bool:
    """Whether an access point listens for a minute before it sends on this channel."""
    return row.configuration.radio == "wifi" and _RADAR_MHZ[0] < row.configuration.frequency_mhz < _RADAR_MHZ[1]


def _easiest_to_join(rows: Sequence[Candidate], rulebook: Rulebook) -> list[Sequence[Candidate]]:
    """Ever more of the rows. The first are those whose link can be made again within the outage that a test allows."""
    clear = [row for row in rows if not _has_radars(row)]
    allowed_s = partial(rulebook.other_course.outage_allowed_s, math.inf)
    roomy = [row for row in clear if allowed_s([rulebook.window_s(row.configuration)]) >= _JOINING_S]
    return [some for some in (roomy, clear, rows) if some]


def _depth_db(row: Candidate) -> float:
    return min(row.configuration.gap_db - row.configuration.tolerance_db, _CLEAR_GAP_DB)


def _deepest(kind: str, rows: Sequence[Candidate], among: str, rulebook: Rulebook) -> Choice:
    row = max(rows, key=lambda row: (_depth_db(row), rulebook.other_course.exposure_share(row.configuration)))
    return Choice(kind, (row,), f"TAS has the most to do here, in {among}: {describe_gap(row)}.")


def _loads(rows: Sequence[Candidate], rulebook: Rulebook) -> Iterator[Choice]:
    """Full load as SAR on each antenna (6.2.1.2), and as conducted power in each band and on each set of chains."""
    kind = rulebook.kind(FULL_LOAD)
    name, conducted = RADIO_NAMES[rows[0].configuration.radio], list[Candidate]()
    single = [row for row in rows if not row.configuration.chains and not kind.conducted_only]
    for antenna, members in grouped(single, lambda row: row.configuration.antenna).items():
        used = {row.traits["channel"] for row in conducted}
        # With no tolerance in equation 5, any limit that is clearly under the maximum can show a fault.
        row = max(
            members,
            key=lambda row: (min(row.configuration.gap_db, 2), row.traits["channel"] not in used, row.sar_ppb),
        )
        conducted.append(row)
        yield Choice(FULL_LOAD, (row,), "This configuration is measured as SAR, so it is run as conducted power too.")
        reason = f"This has the highest psSAR of {name} on antenna {antenna}, at a new frequency where there is one"
        yield Choice(FULL_LOAD, (row,), f"{reason}. Here {describe_gap(row)}.", "sar")

    def part_of(row: Candidate) -> str:
        if row.configuration.chains:
            return f"{name} on the chains {row.configuration.antenna}"
        return name if kind.conducted_only else f"{name} at {row.traits['band']}"

    for part, members in grouped(rows, part_of).items():
        if set(members).isdisjoint(conducted):
            yield _deepest(FULL_LOAD, members, part, rulebook)


def _switch(
    kind: Kind, rows: Sequence[Candidate], radios: tuple[RadioKind, RadioKind], model: FaultModel
) -> Iterator[Choice]:
    """The pair that shows a fault best, or else the most similar one. None if no two rows differ in the trait."""

    def side(row: Candidate) -> Hashable:
        return model.rulebook.window_s(row.configuration) if kind.changes_window else row.traits[trait]

    trait, by_name = kind.changes or "band", {row.name: row for row in rows}
    needs = (strict for fault in kind.looks_for for strict in Need((kind,), fault, radios=radios).strictest_first())
    pools = _easiest_to_join(rows, model.rulebook)
    if trial := next(filter(None, (best_trial(need, some, model) for need in needs for some in pools)), None):
        source, target = (by_name[row.name] for row in trial.rows)
        purpose = "This is the switch that shows a stale limit or a lost history best."
    else:
        ends = ([row for row in rows if row.configuration.radio == radio] for radio in radios)
        if not (pairs := [(one, other) for one, other in product(*ends) if side(one) != side(other)]):
            return
        source, target = min(
            pairs,
            key=lambda pair: (
                len(other_differences(pair[0], pair[1], trait)),
                not step_shows(*pair),
                -_depth_db(pair[1]),
            ),
        )
        purpose = "These are the most similar configurations."
    route = " to ".join(dict.fromkeys(RADIO_NAMES[radio] for radio in radios)).replace("to Cell", "to cell")
    yield Choice(
        kind.name, (source, target), " ".join([f"{route}. {purpose}", *describe_change(source, target, trait)])
    )
