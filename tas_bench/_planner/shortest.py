"""The plan with the fewest hours. A procedure offers shortcuts as pins, so its own rules still complete each plan."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan
from tas_bench._model.rulebook import Kind, Rulebook
from tas_bench._planner.changes import hand_over, other_differences
from tas_bench._planner.choice import Choice, Procedure, UsualPlan
from tas_bench._planner.needs import Need, best_trial
from tas_bench._planner.rows import Candidate


def take_shortcuts(
    procedure: Procedure, usual: UsualPlan, plan_of: Callable[[Sequence[Choice]], CampaignPlan]
) -> list[Choice]:
    """The pins, with each shortcut that saves time and brings no new blind spot or warning."""
    taken: list[Choice] = []
    least_s = usual.plan.duration_s
    known = {*usual.plan.blind_spots, *usual.plan.warnings}
    # The switches of Wi-Fi and Bluetooth are chosen for what they show, so there is little to save among them.
    rows = [row for row in usual.rows if row.configuration.radio == "cellular"]
    pins, choices = ([each for each in its if set(each.rows) <= set(rows)] for its in (usual.pins, usual.choices))
    cellular = replace(usual, rows=rows, pins=pins, choices=choices)
    for shortcut in procedure.shortcuts(cellular) if procedure.shortcuts else ():
        tried = [*(pin for pin in taken if pin.kind != shortcut[0].kind), *shortcut]
        plan = plan_of([*usual.pins, *tried])
        if plan.duration_s < least_s and known.issuperset((*plan.blind_spots, *plan.warnings)):
            taken, least_s = tried, plan.duration_s
    return [*usual.pins, *taken]


def in_place_of_two(kind: Kind, usual: UsualPlan, rows: Sequence[Candidate]) -> Iterator[list[Choice]]:
    """Switches or drops among `rows` that might do the work of the procedure's own test and of an added one.

    None needs a harder hand-over than the procedure's own, or changes more besides.
    """
    names = {row.name for row in usual.rows}
    planned = [test for test in usual.plan.tests if test.kind == kind.name and names.issuperset(test.configurations)]
    if len(planned) < 2 or any(pin.kind == kind.name for pin in usual.pins):
        return

    def strain(route: Sequence[Candidate]) -> tuple[int, int]:
        return hand_over(route[0], route[-1]), len(other_differences(route[0], route[-1], kind.changes or ""))

    own = [strain(choice.rows) for choice in usual.choices if choice.kind == kind.name]
    by_name = {row.name: row for row in rows}
    for fault in kind.looks_for if rows else ():
        needs = Need((kind,), fault).strictest_first()
        if trial := next(filter(None, (best_trial(need, rows, usual.model) for need in needs)), None):
            found = tuple(by_name[row.name] for row in trial.rows)
            hardness, changed = strain(found)
            if any(hardness <= each[0] and changed <= each[1] for each in own):
                reason = "Chosen for the shortest plan: this one test shows what would otherwise take two."
                yield [Choice(kind.name, found, reason)]


def given_up(usual: CampaignPlan, shortest: CampaignPlan, device: Device, rulebook: Rulebook) -> Iterator[str]:
    """A sentence for each place in which the two plans differ."""
    before, after = (_routes_by_place(plan, device, rulebook) for plan in (usual, shortest))
    for place, routes in before.items():
        if lost := [route for route in routes if route not in after.get(place, ())]:
            old, new = (" and ".join(_with_sar(each, device) for each in its) for its in (lost, after.get(place, ())))
            yield f"{place}: the plan leaves out {old}." + (f" It tests {new}." if new else "")


def _routes_by_place(plan: CampaignPlan, device: Device, rulebook: Rulebook) -> dict[str, dict[tuple[str, ...], None]]:
    places: dict[str, dict[tuple[str, ...], None]] = {}
    for test in plan.tests:
        kind, row = rulebook.kind(test.kind), device.configuration(test.configurations[0])
        traits = kind.for_each.get(test.measurement, ())
        values = " ".join(f"antenna {row.antenna}" if trait == "antenna" else getattr(row, trait) for trait in traits)
        place = f"{'SAR' if test.measurement == 'sar' else 'Conducted power'}, {values}" if traits else kind.title
        places.setdefault(place, {})[tuple(dict.fromkeys(test.configurations))] = None
    return places


def _with_sar(route: Sequence[str], device: Device) -> str:
    shares = " and ".join(f"{device.configuration(name).sar_share:.0%}" for name in route)
    return f"{' to '.join(route)} (psSAR {shares} of its limit)"
