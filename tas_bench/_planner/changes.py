"""A switch from one row to another: what it changes, and what it asks of the call boxes."""

from tas_bench._model.configuration import Configuration
from tas_bench._planner.rows import SAME_LEVEL_UDB, TRAITS, Candidate

Pair = tuple[Candidate, Candidate]
DOCUMENTED, UNCONFIRMED, NEEDS_TWO_CALL_BOXES = 0, 1, 2
# What one call box is documented to do. It is fixed here so that the choice of tests never depends on the bench.
_HAND_OVERS = {
    frozenset({"LTE", "WCDMA"}): DOCUMENTED,
    frozenset({"LTE", "GSM"}): DOCUMENTED,
    frozenset({"WCDMA", "GSM"}): DOCUMENTED,
    frozenset({"LTE", "NR"}): UNCONFIRMED,
}
_MOVE = {"cellular", "wifi"}
"""Each has an instrument of its own, so no hand-over is needed between them."""


def hand_over(source: Candidate, target: Candidate) -> int:
    if {source.configuration.radio, target.configuration.radio} == _MOVE:
        return DOCUMENTED
    technologies = frozenset({source.configuration.technology, target.configuration.technology})
    return DOCUMENTED if len(technologies) == 1 else _HAND_OVERS.get(technologies, NEEDS_TWO_CALL_BOXES)


def can_switch(first: Configuration, second: Configuration) -> bool:
    """What call boxes can usually do in one call. The plan for a bench says if that one cannot."""
    if (radios := {first.radio, second.radio}) != {"cellular"}:
        return len(radios) == 1 or radios == _MOVE
    technologies = {first.technology, second.technology}
    if len(technologies) == 2:
        return "NR" not in technologies or "LTE" in technologies
    if first.same_radio(second):
        return True
    if first.technology == "GSM":
        is_voice = all(row.modulation == "GMSK" and row.duty_cycle < 0.2 for row in (first, second))
        return is_voice and {first.band, second.band} != {"1800", "1900"}
    if first.technology == "WCDMA":
        return first.modulation == second.modulation
    return first.technology == "NR" or "FDD" in (first.duplex, second.duplex) or first.duty_cycle == second.duty_cycle


def other_differences(source: Candidate, target: Candidate, trait: str) -> list[str]:
    differences = [other for other in TRAITS if other != trait and source.traits[other] != target.traits[other]]
    if source.traits["band"] == target.traits["band"] and source.traits["channel"] != target.traits["channel"]:
        differences.append("channel")
    return differences


def step_shows(source: Candidate, target: Candidate) -> bool:
    """Whether a phone that kept the first limit would break the second, tolerance included."""
    return source.limit_udbm > target.limit_udbm + target.tolerance_udb + SAME_LEVEL_UDB


def describe_change(source: Candidate, target: Candidate, trait: str) -> list[str]:
    sentences = []
    if hand_over(source, target) == UNCONFIRMED:
        sentences.append("One call box may have both technologies, but none is documented to make this hand-over.")
    elif hand_over(source, target) == NEEDS_TWO_CALL_BOXES:
        sentences.append("No single call box is documented to have both technologies.")
    differences = other_differences(source, target, trait)
    if abs(source.max_udbm - target.max_udbm) > SAME_LEVEL_UDB:
        differences.append("P_max")
    if source.configuration.duty_cycle != target.configuration.duty_cycle:
        differences.append("duty cycle")
    sentences.append(f"The switch also changes: {', '.join(differences)}." if differences else "Nothing else changes.")
    if step_shows(source, target):
        sentences.append("The step is larger than the tolerance.")
    elif source.limit_udbm > target.limit_udbm + SAME_LEVEL_UDB:
        sentences.append("The step is within the tolerance, so a device that kept the first limit could still pass.")
    return sentences
