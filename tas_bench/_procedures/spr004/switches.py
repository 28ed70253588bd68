"""The selection rules and waivers of 6.2.3 to 6.2.8."""

from collections.abc import Hashable, Sequence

from tas_bench._model.device import Device
from tas_bench._planner.changes import Pair, describe_change
from tas_bench._planner.choice import Choice, Choices
from tas_bench._planner.rows import SAME_LEVEL_UDB, TRAITS, Candidate, describe_gap, grouped
from tas_bench._procedures.spr004.kinds import RULEBOOK
from tas_bench._procedures.spr004.pairs import Search

_NOUNS = {"state": "operating state", "band": "frequency band", "technology": "technology", "duplex": "duplex mode"}


class Switches(Choices):
    def add(self, kind: str, pair: Pair | None, purpose: str, from_transparent: bool = False) -> None:
        if pair is not None:
            self.choices.append(Choice(kind, pair, _reason(kind, pair, purpose, from_transparent)))

    def take_pins(self, kind: str, pins: Sequence[Choice]) -> list[Pair]:
        """Plan the pins of this kind, and return those that are a switch of the sort that SPR-004 asks for."""
        standing = []
        for pin in (pin for pin in pins if pin.kind == kind):
            self.choices.append(pin)
            source, target = pin.rows
            step_udb = source.limit_udbm - target.limit_udbm
            if kind in ("duplex", "modulation"):
                asked, wanted = abs(step_udb) > SAME_LEVEL_UDB, "a different limit"
            elif kind in ("state", "band") and source.configuration.transparent:
                asked, wanted = not target.configuration.transparent, "a configuration in which TAS acts"
            else:
                asked, wanted = step_udb > SAME_LEVEL_UDB, "a lower limit"
            if asked:
                standing.append((source, target))
            else:
                self.warnings.append(
                    f"The pinned {kind} test from {source.name} to {target.name} does not go to {wanted}, as "
                    f"{RULEBOOK.kind(kind).clause} asks. "
                    "It is run in addition to the planner's choice, not in its place."
                )
        return standing


def choose_switches(device: Device, rows: Sequence[Candidate], pins: Sequence[Choice]) -> Switches:
    # Only 6.2.3 and 6.2.8 have a waiver. The other switches can lose a history even between equal limits.
    switches = Switches(unwaived={"state", "band", "technology", "duplex"})
    _antenna(switches, device, rows, pins)
    _state_or_band(switches, "state", device, rows, pins)
    _state_or_band(switches, "band", device, rows, pins)
    for kind, purpose in (
        ("technology", "The device switches to a technology with a lower limit"),
        ("duplex", "The device switches between TDD and FDD"),
    ):
        if not switches.take_pins(kind, pins):
            switches.add(kind, Search(kind).best(rows, rows), purpose)
        switches.omit_unless_tested(kind, _not_applicable(kind, rows))
    _modulation(switches, device, rows, pins)
    return switches


def _antenna(switches: Switches, device: Device, rows: Sequence[Candidate], pins: Sequence[Choice]) -> None:
    if len(device.antennas) == 1:
        switches.omit_unless_tested(
            "antenna", f"Not applicable: the device table lists one transmitting antenna ({device.antennas[0]})."
        )
        return
    pinned = switches.take_pins("antenna", pins)
    alike, evidence = _same_levels(rows, "antenna", maxima_too=True), (device.waivers.antenna or "").strip()
    if evidence and not alike:
        switches.warnings.append(
            "The antenna waiver does not apply: 6.2.3 allows it only if every antenna has the same P_limit and P_max."
        )
    if pinned:
        return
    if evidence and alike:
        simultaneous = device.waivers.simultaneous_transmission
        switches.omit_unless_tested(
            "antenna",
            "Waived under 6.2.3: the same P_limit and P_max apply to each antenna, and antenna switching does not "
            f"affect the algorithm. Evidence: {evidence}"
            + (f" Simultaneous transmission: {simultaneous}" if simultaneous else ""),
        )
        if not simultaneous and not device.simultaneous:
            switches.warnings.append(
                "With the antenna waiver, 6.2.3 asks that simultaneous transmission be considered separately. "
                "Describe how you did that in simultaneous_transmission, under [waivers] in the device file."
            )
        return
    pair = None if _same_levels(rows, "antenna") else Search("antenna", widest=True).best(rows, rows)
    if pair is not None:
        purpose = (
            "Among the most similar configurations, the device switches from the antenna with the highest limit "
            "to the one with the lowest"
        )
        switches.add("antenna", pair, purpose)
        return
    purpose = "The antennas have the same limit, but " + (
        "the waiver of 6.2.3 also needs evidence (antenna, under [waivers] in the device file)"
        if alike
        else "not the same maximum, so 6.2.3 allows no waiver"
    )
    switches.add("antenna", Search("antenna", to_lower_limit=False, widest=True).best(rows, rows), purpose)


def _state_or_band(
    switches: Switches, kind: str, device: Device, rows: Sequence[Candidate], pins: Sequence[Choice]
) -> None:
    limited = [row for row in rows if not row.configuration.transparent]
    transparent = [row for row in rows if row.configuration.transparent]
    pinned_from_transparent = {source.configuration.transparent for source, _ in switches.take_pins(kind, pins)}
    limit_varies = kind != "state" or not _same_levels(rows, kind)
    if limit_varies and False not in pinned_from_transparent:
        switches.add(
            kind,
            Search(kind).best(limited, limited),
            f"The device switches to another {_NOUNS[kind]} with a lower limit",
        )
    if True not in pinned_from_transparent:
        # With the same limit, a state can still be transparent by its lower maximum.
        kept = () if limit_varies else tuple(trait for trait in TRAITS if trait != kind)
        pair = Search(kind, to_lower_limit=False, source_in_range=False, keep=kept).best(transparent, limited)
        purpose = f"The device switches from a transparent configuration to another {_NOUNS[kind]} in which TAS acts"
        switches.add(kind, pair, purpose, from_transparent=True)
    if kind == "state":
        entered = {choice.rows[1].configuration.state for choice in switches.choices if choice.kind == kind}
        for state, trigger in device.states.items():
            if trigger.by_proximity and state not in entered:
                targets = [row for row in limited if row.configuration.state == state]
                pair = Search(kind, source_in_range=False).best(rows, targets)
                purpose = (
                    f"The device switches into {state}, because 6.2.4 counts the exposure before a proximity "
                    "sensor triggers"
                )
                switches.add(kind, pair, purpose, from_transparent=bool(pair and pair[0].configuration.transparent))
    if limited or len({row.traits[kind] for row in rows}) == 1:
        switches.omit_unless_tested(kind, _not_applicable(kind, rows))
    else:
        switches.omit_unless_tested(kind, f"Not applicable: TAS is transparent in every {_NOUNS[kind]}.")


def _modulation(switches: Switches, device: Device, rows: Sequence[Candidate], pins: Sequence[Choice]) -> None:
    by_technology = grouped(rows, lambda row: row.configuration.technology)
    unequal = [row for group in by_technology.values() if not _same_levels(group, "modulation") for row in group]
    pinned = switches.take_pins("modulation", pins)
    pair = None if pinned else Search("modulation", keep=("technology",)).best(unequal, unequal)
    switches.add("modulation", pair, "The device switches to a modulation with a lower limit")
    for source, target in [pair] if pair else pinned:
        reason = f"The device switches back from {target.name} to {source.name}, since 6.2.8 asks for both directions."
        switches.choices.append(Choice("modulation", (target, source), reason))
    words = (device.waivers.modulation or "").strip()
    if words and pair:
        switches.warnings.append(
            f"The modulation waiver does not apply: {pair[0].name} and {pair[1].name} have different limits."
        )
    if any(len({row.traits["modulation"] for row in group}) > 1 for group in by_technology.values()):
        grounds = "the same P_limit applies to all modulation schemes of each technology."
        grounds += _about_tolerances(*by_technology.values())
    else:
        grounds = "the device table gives each technology one modulation scheme, so no limit depends on the scheme."
    switches.omit_unless_tested("modulation", f"Waived under 6.2.8: {grounds} {words}".strip())


def _same_levels(rows: Sequence[Candidate], trait: str, maxima_too: bool = False) -> bool:
    """Whether the table shows that the levels do not depend on `trait`."""

    def equal(group: Sequence[Candidate]) -> bool:
        levels = [[row.limit_udbm for row in group]]
        if maxima_too:  # The waiver speaks of P_limit and P_max, which include the tolerance.
            levels += [[row.max_udbm for row in group], [row.tolerance_udb for row in group]]
        return all(max(values) - min(values) <= SAME_LEVEL_UDB for values in levels)

    if equal(rows):
        return True
    others = [other for other in TRAITS if other != trait]
    linked: dict[Hashable, set[Hashable]] = {row.traits[trait]: set() for row in rows}
    for group in grouped(rows, lambda row: tuple([row.traits[other] for other in others])).values():
        values = {row.traits[trait] for row in group}
        channels = grouped(group, lambda row: row.traits["channel"]).values()
        complete = all({row.traits[trait] for row in channel} == values for channel in channels)
        if len(values) > 1 and not (equal(group) or (complete and all(map(equal, channels)))):
            return False
        first = group[0].traits[trait]
        linked[first] |= values
        for value in values:
            linked[value].add(first)
    # Every value must be tied to every other through rows that can be compared.
    reached, waiting = set(), [rows[0].traits[trait]]
    while waiting:
        if (value := waiting.pop()) not in reached:
            reached.add(value)
            waiting.extend(linked[value])
    return len(reached) == len(linked)


def _not_applicable(kind: str, rows: Sequence[Candidate]) -> str:
    if len({row.traits[kind] for row in rows}) == 1:
        return f"Not applicable: the device table lists one {_NOUNS[kind]} ({getattr(rows[0].configuration, kind)})."
    return (
        f"Not applicable: {RULEBOOK.kind(kind).clause} covers a change between different P_limit values, "
        f"and no change of {_NOUNS[kind]} changes the frame-averaged limit.{_about_tolerances(rows)}"
    )


def _about_tolerances(*groups: Sequence[Candidate]) -> str:
    """P_limit includes the tolerance, but an algorithm knows only the nominal limit."""
    differ = any(len({row.tolerance_udb for row in group}) > 1 for group in groups)
    return " That holds for P_limit,nom; the table's tolerances differ." if differ else ""


def _reason(kind: str, pair: Pair, purpose: str, from_transparent: bool) -> str:
    source, target = pair
    levels = f"{source.limit_udbm / 1e6:.4g} to {target.limit_udbm / 1e6:.4g} dBm, frame-averaged"
    sentences = [f"{purpose} ({levels})."]
    outside = [row for row in (pair[1:] if from_transparent else pair) if row.off_range_udb]
    if outside:
        gaps = "; ".join(f"in {row.name} {describe_gap(row)}" for row in outside)
        sentences.append(f"No such pair is in the range of 2 to 4 dB, and this is the nearest: {gaps}.")
    else:
        sentences.append(
            "The second limit is 2 to 4 dB under its maximum."
            if from_transparent
            else "Both limits are 2 to 4 dB under their maximum."
        )
    sentences += describe_change(source, target, kind)
    shares = " and ".join(f"{row.configuration.sar_share:.0%}" for row in pair)
    sentences.append(f"psSAR is {shares} of its limit.")
    return " ".join(sentences)
