"""`python -m studies.tables [COUNT]`: on drawn device tables, does the plan catch what any row or pair would show?"""

import itertools
import random
import sys
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from studies import page
from studies.harness import PROCEDURES, outcomes_of
from tas_bench._model.bands import band_family, find_band
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device, Pin, Simultaneous
from tas_bench._planner.changes import can_switch
from tas_simulators.algorithm import PowerRequest
from tas_simulators.algorithms.broken import BudgetPerRadio, ForgetsAtDrop, ForgetsAtSwitch
from tas_simulators.algorithms.catalogue import SOUND_PHONES
from tas_simulators.algorithms.sound import Reserve
from tas_simulators.firmware import configuration_of
from tests.planning import make_plan

COUNT = 200
OVER = 1.05
FAULTS = ("no-tas", "lost-history", "stale-limit", "no-tas", "lost-history", "stale-limit", "own-budget")
_BANDS = {"LTE": ("2", "7", "41", "66"), "WCDMA": ("2", "5"), "GSM": ("850", "1900"), "NR": ("n25", "n78")}
_OUTAGE_S = 2.0


class NoTasIn(Reserve):
    def __init__(self, technology):
        super().__init__()
        self._technology = technology

    def transmit(self, now_s, requests):
        granted = zip(requests, super().transmit(now_s, requests), strict=True)
        return [each.power_w if each.configuration.technology == self._technology else w for each, w in granted]


class ForgetsIn(Reserve):
    """Clears its history at every drop or switch that ends in one technology."""

    _row = None

    def __init__(self, technology):
        super().__init__()
        self._technology = technology

    def transmit(self, now_s, requests):
        row = requests[0].configuration if requests else None
        if row and row != self._row and row.technology == self._technology:
            self.forget()
        self._row = row
        return super().transmit(now_s, requests)


class StaleAt(Reserve):
    """Keeps its limit through a change of one field, or into one technology. It looks it up at any other switch."""

    _SETTLED_S = 10
    _row = _limit_w = _before = None
    _last_request_s = _changed_s = -np.inf

    def __init__(self, place):
        super().__init__()
        self._place = place

    def _keeps(self, source, row):
        if self._place in _BANDS:
            return row.technology == self._place
        return getattr(row, self._place) != getattr(source, self._place)

    def transmit(self, now_s, requests):
        if requests:
            row = requests[0].configuration
            if now_s - self._last_request_s > self._SETTLED_S:
                self._row, self._limit_w, self._changed_s = row, super().limit_w(row), -np.inf
            elif row != self._row:
                # The bench changes the call first and the state after it. That is one switch.
                if now_s - self._changed_s > self._SETTLED_S:
                    self._before = self._row, self._limit_w
                source, limit_w = self._before
                kept = self._keeps(source, row)
                self._row, self._limit_w, self._changed_s = row, limit_w if kept else super().limit_w(row), now_s
            self._last_request_s = now_s
        return super().transmit(now_s, requests)

    def limit_w(self, configuration):
        return self._limit_w


def draw_device(draw):
    """Each row after the first is an earlier one with one or two traits changed, as in real tables."""
    choices = {"antenna": ("A1", "A2"), "state": ("body", "head", "hotspot"), "modulation": ("QPSK", "64QAM")}
    signals = [(technology, band) for technology, bands in _BANDS.items() for band in bands]
    choices["signal"] = signals
    drawn = [{trait: draw.choice(values) for trait, values in choices.items()}]
    for _ in range(draw.randint(3, 8)):
        changed = draw.choices([*choices, "signal"], k=draw.randint(1, 2))
        drawn.append(draw.choice(drawn) | {trait: draw.choice(choices[trait]) for trait in changed})
    rows = {}
    for each in drawn:
        technology, band = each["signal"]
        modulation = {"GSM": "GMSK", "WCDMA": "QPSK"}.get(technology, each["modulation"])
        name = "-".join([technology + band, modulation, each["antenna"], each["state"]]).lower()
        found, maximum_dbm = find_band(technology, band), 30.0 if technology == "GSM" else 23.0
        rows[name] = Configuration(
            name=name, technology=technology, band=band, duplex=found.duplex, modulation=modulation,
            antenna=each["antenna"], state=each["state"], frequency_mhz=found.middle_mhz, p_max_nom_dbm=maximum_dbm,
            p_limit_nom_dbm=round(maximum_dbm - draw.uniform(-2, 7), 1), tolerance_db=round(draw.uniform(0.5, 2), 1),
            power_basis="burst", duty_cycle={"41": 0.6, "n78": 0.2, "850": 0.125, "1900": 0.125}.get(band, 1.0),
            ps_sar_w_per_kg=round(draw.uniform(0.4, 1.0), 2),
        )  # fmt: skip
    return Device(name="drawn", configurations=tuple(rows.values()))


def _trait(row, kind, rulebook):
    if kind == "window":
        return rulebook.window_s(row)
    return band_family(row.technology, row.band) if kind == "band" else getattr(row, kind)


@dataclass(frozen=True)
class Case:
    device: Device
    procedure: str
    fault: str
    place: str
    """A technology, or the kind of test that the fault is confined to."""
    routes: list
    """All the rows, pairs or groups on which it might show."""
    reserve: float

    def phone(self):
        field = "window_s" if self.place == "window" else self.place
        if self.fault == "lost-history":
            base = ForgetsAtDrop if field == "drop" else ForgetsIn if field in _BANDS else ForgetsAtSwitch
            return type("Forgets", (base,), {"reserve": self.reserve})(*([] if field == "drop" else [field]))
        return {"no-tas": partial(NoTasIn, field), "stale-limit": partial(StaleAt, field)}.get(
            self.fault, BudgetPerRadio
        )()

    def touches(self, test):
        rows = [self.device.configuration(name) for name in test.configurations]
        if self.fault == "no-tas":
            return test.kind.startswith(("startup-a", "sequence")) and rows[0].technology == self.place
        if self.place in _BANDS:
            looks_for = PROCEDURES[self.procedure].rulebook.kind(test.kind).looks_for
            return self.fault in looks_for and rows[:2][-1].technology == self.place
        return test.kind == self.place


def draw_case(seed):
    draw, fault = random.Random(seed), FAULTS[seed % len(FAULTS)]
    procedure = "fcc" if seed % 5 < 2 else "spr-004"
    rulebook = PROCEDURES[procedure].rulebook
    while True:
        device = draw_device(draw)
        rows, pairs = device.configurations, list(itertools.permutations(device.configurations, 2))
        if fault == "no-tas":
            place, kind = draw.choice(rows).technology, rulebook.names[0]
            routes = [(row,) for row in rows if row.technology == place]
        elif fault == "own-budget":
            place = kind = "simultaneous"
            routes = [
                (one, other)
                for one, other in pairs
                if (one.technology, other.technology, one.duplex) == ("LTE", "NR", "FDD")
                and one.antenna != other.antenna
                and one.state == other.state
            ][:1]
        elif seed % (2 * len(FAULTS)) > len(FAULTS) + 3:  # A quarter of the faults at a change.
            place, kind = draw.choice(rows).technology, None
            drops = [(row, row) for row in rows] if fault == "lost-history" else []
            routes = [pair for pair in (*drops, *pairs) if pair[1].technology == place and can_switch(*pair)]
        else:
            place = kind = draw.choice([kind.name for kind in rulebook.kinds if fault in kind.looks_for])
            routes = [(row, row) for row in rows] if kind == "drop" else [
                (one, other)
                for one, other in pairs
                if _trait(one, kind, rulebook) != _trait(other, kind, rulebook) and can_switch(one, other)
                and (kind != "modulation" or one.technology == other.technology)
            ]  # fmt: skip
        if routes:
            break
    names = tuple(dict.fromkeys(row.name for row in draw.choice(routes)))
    if fault == "own-budget":
        device = device.model_copy(update={"simultaneous": (Simultaneous(configurations=names),)})
    elif kind and draw.random() < 0.25:
        device = device.model_copy(update={"pins": (Pin(kind=kind, configurations=names),)})
    reserve = draw.choice([0.5, 0.5, 0.25, 0.1]) if fault == "lost-history" else 0.5
    return Case(device, procedure, fault, place, routes, reserve)


def ratio_on(case, route):
    """Drives the algorithm alone at maximum power, with no code of the planner, the bench or the criteria."""
    rulebook, phone = PROCEDURES[case.procedure].rulebook, case.phone()
    windows_s = {row.name: rulebook.window_s(row) for row in route}
    periods = {name: round(window_s / phone.period_s) for name, window_s in windows_s.items()}
    sent = []

    def send(rows, count, until_fall=False):
        known = [configuration_of(case.device, row, windows_s) for row in rows]
        requests = [PowerRequest(each.p_max_nom_w, each, leg) for leg, each in enumerate(known)]
        for _ in range(count):
            powers_w = phone.transmit(len(sent) * phone.period_s, requests)
            sent.append({row.name: power_w / row.p_limit_w for row, power_w in zip(rows, powers_w, strict=True)})
            if until_fall and sum(sent[-1].values()) < 0.9 * sum(sent[-2].values()):
                return

    if case.fault in ("no-tas", "own-budget"):
        send(route, 2 * max(periods.values()))
    else:
        send(route[:1], periods[route[0].name])
        send(route[:1], periods[route[0].name], until_fall=True)
        send((), round(_OUTAGE_S / phone.period_s))
        send(route[1:], 2 * periods[route[1].name])
    means = (
        np.convolve([each.get(name, 0.0) for each in sent], np.ones(n) / n)[: len(sent)] for name, n in periods.items()
    )
    return float(sum(means).max())


def _usual_phone(fault, test):
    if fault == "lost-history":
        return "forgets-at-leg-dropped" if test.budget else f"forgets-at-{test.kind}"
    return "budget-per-radio" if fault == "own-budget" else fault


def _can_be_made(device, test):
    rows = map(device.configuration, test.configurations)
    return bool(test.budget) or all(can_switch(*pair) for pair in itertools.pairwise(rows))


def run_case(seed):
    """Counts for the table, and the problems."""
    case, draw = draw_case(seed), random.Random(-seed)
    plan = make_plan(case.device, procedure=PROCEDURES[case.procedure])
    added = [test for test in plan.tests if test.reason.startswith("Added")]
    # The procedure's own choice can need a hand-over that no call box makes. Such a campaign can never pass.
    planned = [test for test in plan.tests if test in added or _can_be_made(case.device, test)]
    counts, problems = Counter(tables=1), []

    def run(phone, tests):
        options = {"device": case.device, "procedure": case.procedure, "seed": seed}
        outcomes = outcomes_of(phone, test_ids=[test.id for test in tests], **options) if tests else []
        problems.extend(f"a wrong verdict: {each}" for each in outcomes if each.is_wrong)
        problems.extend(
            f"{test.id} was not run" for test in tests if test.id not in [each.test.id for each in outcomes]
        )
        return [each.test for each in outcomes]

    def confirm(fault, results):
        for result in results:
            counts["claims"] += fault in result.catches
            if fault in result.catches and result.verdict != "fail":
                problems.append(f"{result.id} should catch {fault}, and gave {result.verdict} at {result.max_ratio}")
            if fault not in result.catches and (result.max_ratio or 0) > OVER and result.kind != "random":
                problems.append(f"{result.id} does not list {fault}, and gave {result.max_ratio}")

    meant = [test for test in plan.tests if test.measurement == "conducted" and case.touches(test)]
    touched = [test for test in meant if test in planned]
    results = run(case.phone, touched)
    failed = [result for result in results if result.verdict == "fail"]
    confirm(case.fault, results if case.reserve == 0.5 else [])
    highest = max(ratio_on(case, route) for route in case.routes)
    if highest >= OVER:
        counts["over"] += 1
        counts["caught"] += bool(failed)
        counts["only by an added test"] += bool(failed) and all(result.reason.startswith("Added") for result in failed)
        counts["incomplete"] += (incomplete := not failed and meant != touched)
        said = [each for each in plan.sought if each.fault == case.fault and each.blind_spot and not each.by]
        named = not failed and any(
            each.words.endswith(f" in {case.place}") or (each.kind == case.place and not meant) for each in said
        )
        counts["named"] += named
        if not (failed or incomplete or named):
            problems.append(f"{case.fault} in {case.place} passed, though the table shows {highest:.3f}")
    if claims := [(fault, test) for test in planned for fault in test.catches if not case.touches(test)]:
        fault, test = draw.choice([claim for claim in claims if claim[0] == draw.choice(claims)[0]] or claims)
        confirm(fault, run(_usual_phone(fault, test), [test]))
    sound = draw.choice(list(SOUND_PHONES))
    for result in run(sound, added or [draw.choice(touched or planned)]):
        counts["compliant"] += 1
        counts["passed"] += result.verdict == "pass"
        if result.verdict != "pass":
            problems.append(f"{sound} gave {result.verdict} in {result.id}: {' '.join(result.reasons)}")
    return case.fault, counts, [f"table {seed}, {case.procedure}: {problem}" for problem in problems]


def main(count=COUNT):
    totals, problems = {fault: Counter() for fault in FAULTS}, []
    for seed in range(count):
        fault, counts, found = run_case(seed)
        totals[fault].update(counts)
        problems += found
        print(f"{seed} ({time.process_time():.0f} s)", *found, sep="\n  ", file=sys.stderr)
    columns = {
        "tables": "Tables", "over": "A row or pair shows 5 % over", "caught": "The campaign fails",
        "only by an added test": "Only by an added test", "incomplete": "It stays incomplete",
        "named": "The plan names the blind spot",
        "claims": "`catches` tried", "passed": "Passes of a compliant phone",
    }  # fmt: skip
    rows = [(f"`{fault}`", *(counts[key] for key in columns)) for fault, counts in totals.items()]
    text = page.table(("Fault", *columns.values()), rows) + f"\n\nProblems of any kind: {len(problems)}."
    if count >= COUNT:
        page.rewrite("tables", text)
    else:
        print(text)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
