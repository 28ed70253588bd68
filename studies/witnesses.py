"""For each mutant, a scenario that knows its fault. If that fails it, it is breakable, whatever a search finds."""

from itertools import combinations, pairwise, permutations

from tas_bench import dbm, scenario
from tas_bench._planner.changes import can_switch

_DEEP, _NEAR, _WIFI = "lte30-a2-body", "lte2-a2-body", "wifi5-a4-body"
_GROUP = ("lte2-a1-body", "n78-a3-body", "lte2-a1-hotspot", "n78-a3-hotspot")
_ROWS = {"part-load": (_WIFI,), "switch-beside": _GROUP, "leg-returns": _GROUP[:2]}
_ROUTE_LENGTHS = {"row": 1, "pair": 2, "trait": 2, "direction": 2, "between-calls": 2, "order": 3}


def witness(mutant, device):
    """It sets the fault off again and again, with maximum power between. `device` is that of moves.toml."""
    route = _route(mutant, device)
    names = [row.name for row in route] or _ROWS.get(mutant.trigger, (_DEEP, _NEAR))

    @scenario(configurations=list(dict.fromkeys(names)), together=_GROUP[0] in _ROWS.get(mutant.trigger, ()))
    def knows_the_fault(test):
        if mutant.trigger == "uptime":
            test.hold(mutant.figures[0] - 120)
        end_s, rounds = test.elapsed_s + 3 * test.window_s, 0
        test.request_maximum()
        test.hold(60)
        while rounds < 2 or test.elapsed_s < end_s:
            if route:
                _follow(test, route[1:] + route[:1], mutant.trigger)
            else:
                _set_off(test, mutant.trigger, mutant.figures)
            test.request_maximum()
            test.hold(45)
            rounds += 1
        test.hold(0.5 * test.window_s)

    return knows_the_fault


def _route(mutant, device):
    """The row with the deepest limit, and then the rows that set the fault off. Empty if no rows do."""
    trigger, figures = mutant.trigger, mutant.figures

    def sets_off(rows):
        if trigger == "row":
            return rows[0].name == figures[0]
        if trigger == "between-calls":
            return getattr(rows[0], figures[0]) != getattr(rows[1], figures[0])
        algorithm = mutant()
        return any(algorithm.at_switch(*pair) for pair in pairwise(rows))

    if trigger not in _ROUTE_LENGTHS:
        return []
    rows = sorted(device.configurations, key=lambda row: (row.radio != "cellular", -row.gap_db))
    ways = (way for way in permutations(rows, _ROUTE_LENGTHS[trigger]) if sets_off(way))
    routes = ([home, *way] for way in ways for home in rows)
    return next((route for route in routes if all(can_switch(*pair) for pair in combinations(route, 2))), [])


def _follow(test, rows, trigger):
    for row in rows:
        if row.name != test.configuration.name and trigger == "between-calls":
            test.drop(to=row, at_once=True)
        elif row.name != test.configuration.name:
            test.switch(row, at_once=True)
        test.hold(60 if trigger == "row" else 3)


def _set_off(test, trigger, figures):
    row = test.configuration

    def switches(count):
        for name in (_NEAR, _DEEP) * ((count + 1) // 2):
            test.switch(name, at_once=True)
            test.hold(0.6)

    def drops(count, radio=test, outage_s=0.0):
        for _ in range(count):
            radio.drop(outage_s=outage_s, at_once=True)
            test.hold(0.6)

    def requests(powers, each_s):
        start_s = test.elapsed_s
        for number, power in enumerate(powers, 1):
            test.request(power)
            test.hold(max(start_s + number * each_s - test.elapsed_s, 0))

    match trigger:
        case "nth-switch" | "quick-switches":
            switches(figures[0])
        case "nth-drop" | "quick-drops":
            drops(figures[0])
        case "drop-after-switch" | "switch-after-drop":
            switches(2)
            drops(1)
            switches(2)
        case "silence":
            drops(1, outage_s=1.3 * figures[0] - 5)
        case "fall":
            requests([dbm(-20)], 3)
        case "dip":
            requests([dbm(0)], 1.2 * figures[0] + 0.5)
        case "quick-requests":
            requests([dbm(10), row.p_max_nom] * figures[0], 0.9 * figures[1] / figures[0])
        case "level":
            requests([row.p_limit_nom.plus_db((figures[0] + 3 * figures[1]) / 4)], test.window_s)
        case "creep":
            requests([row.p_max_nom.plus_db(-0.25 * step) for step in range(figures[0] + 2, 0, -1)], 1.1)
        case "cycle":
            requests([dbm(10), row.p_max_nom] * (figures[0] + 3), figures[1] / 2)
        case "part-load":
            test.offer(sum(figures) / 2)
            test.hold(60)
        case "parameters":
            for name in reversed(test.parameter_sets):
                test.apply_parameters(name)
                test.hold(2)
        case "switch-beside":
            test.radio(_GROUP[1]).request_maximum()
            test.switch(_GROUP[2] if row.name == _GROUP[0] else _GROUP[0], at_once=True)
        case "leg-returns":
            test.radio(_GROUP[1]).request_maximum()
            drops(figures[0], test.radio(_GROUP[1]))
