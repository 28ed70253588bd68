"""Sound controllers with one seeded fault: something sets it off, and then it does harm for a while."""

import math
import random
from collections import deque
from dataclasses import dataclass, replace

from tas_simulators.algorithms.catalogue import SOUND_PHONES

TRAITS = ("antenna", "state", "band", "technology", "duplex", "modulation")


@dataclass(frozen=True)
class Mutant:
    """Call it to get the algorithm."""

    base: str
    trigger: str
    figures: tuple
    effect: str
    lasts_s: float

    def __call__(self):
        return _Mutated(self)

    def __str__(self):
        effect = EFFECTS[self.effect].format(self.lasts_s)
        return f"{self.base} {effect} {TRIGGERS[self.trigger].format(*self.figures)}"


EFFECTS = {
    "forgets": "forgets its history",
    "lapses": "does not limit for {:.0f} s",
    "unbooked": "books nothing for {:.0f} s",
    "doubles": "doubles its limit for {:.0f} s",
}
TRIGGERS = {
    "row": "in {}",
    "pair": "at a switch from {} to {}",
    "trait": "at a change of {} from {}",
    "direction": "at a change of {} to a {} limit",
    "order": "at a change of {} that follows a change of {}",
    "nth-switch": "at one switch in every {}",
    "quick-switches": "at {} switches within {:.0f} s",
    "nth-drop": "at one drop in every {}",
    "quick-drops": "at {} drops within {:.0f} s",
    "drop-after-switch": "at a drop within {:.0f} s of a switch",
    "switch-after-drop": "at a switch within {:.0f} s of a drop",
    "silence": "after a silence of {:.0f} to {:.0f} s",
    "fall": "when the request falls by {:.0f} dB",
    "dip": "after a low request of {:.0f} to {:.0f} s",
    "quick-requests": "at {} requests within {:.0f} s",
    "level": "while the request is {:.1f} to {:.1f} dB over the limit and not the maximum",
    "uptime": "after {:.0f} s of uptime",
    "between-calls": "when a call comes back with another {}",
    "switch-beside": "at a switch while another radio is on",
    "leg-returns": "at one return of a second radio in every {}",
    "parameters": "at a change of the parameter set",
    "part-load": "while Wi-Fi has {:.0%} to {:.0%} of its highest load",
    "creep": "after {} rises in a row of at most {:.1f} dB",
    "cycle": "after {} cycles of the request of {:.1f} s, within 10 %",
}


def draw(seed, number, device):
    """The figures are spread evenly on a logarithmic scale."""
    choose = random.Random(f"{seed} {number}")
    rows = device.configurations

    def spread(low, high):
        return math.exp(choose.uniform(math.log(low), math.log(high)))

    def span(low, high):
        return (start := spread(low, high)), choose.choice([2 * start, 4 * start, math.inf])

    trait, count = choose.choice(TRAITS), choose.randint(2, 5)
    figures = {
        "row": (choose.choice(rows).name,),
        "pair": tuple(row.name for row in choose.sample(rows, 2)),
        "trait": (trait, getattr(choose.choice(rows), trait)),
        "direction": (trait, choose.choice(["higher", "lower"])),
        "order": tuple(choose.sample(TRAITS[:4], 2)),
        "nth-switch": (round(spread(3, 64)),),
        "quick-switches": (count, count * spread(3, 60)),
        "nth-drop": (round(spread(2, 32)),),
        "quick-drops": (count, count * spread(12, 90)),
        "drop-after-switch": (spread(8, 120),),
        "switch-after-drop": (spread(3, 120),),
        "silence": span(10, 900),
        "fall": (choose.uniform(10, 35),),
        "dip": span(1, 200),
        "quick-requests": ((many := round(spread(4, 60))), many * spread(0.7, 8)),
        "level": ((low := choose.uniform(0, 3)), low + choose.uniform(1, 3)),
        "uptime": (spread(3000, 30_000),),
        "between-calls": (choose.choice(TRAITS),),
        "switch-beside": (),
        "leg-returns": (choose.randint(1, 6),),
        "parameters": (),
        "part-load": ((load := choose.uniform(0.35, 0.7)), load + choose.uniform(0.15, 0.25)),
        "creep": (round(spread(6, 60)), choose.uniform(0.3, 1.5)),
        "cycle": (choose.randint(3, 8), spread(2, 60)),
    }
    trigger = list(TRIGGERS)[number % len(TRIGGERS)]
    base = choose.choice(list(SOUND_PHONES))
    # A flat cap has no history to lose.
    effect = choose.choice(["lapses", "doubles"] if base == "flat-cap" else ["forgets", *EFFECTS])
    return Mutant(base, trigger, figures[trigger], effect, spread(60, 900))


class _Mutated:
    def __init__(self, mutant):
        self._mutant, self._make = mutant, SOUND_PHONES[mutant.base].make
        self._sound = self._make()
        self.period_s = self._sound.period_s
        self._last = self._start_s = self._low_since_s = None
        self._last_s, self._harm_until_s, self._holds = 0.0, -math.inf, False
        self._times_s = {kind: deque(maxlen=64) for kind in ("switch", "drop", "request")}
        self._counts = dict.fromkeys(self._times_s, 0)
        self._changed = set()
        self._due_s = math.inf
        self._beside, self._returns, self._rises = None, 0, 0
        self._rose_s, self._cycles = -math.inf, 0

    def transmit(self, now_s, requests):
        if self._start_s is None:
            self._start_s = now_s
            if self._mutant.trigger == "uptime":
                self._due_s = now_s + self._mutant.figures[0]
        fired = self._holds or now_s >= self._due_s
        if requests:
            request = requests[0]
            if request.power_w and (request is not self._last or now_s - self._last_s > 1.5 * self.period_s):
                fired |= self._watch(now_s, request)
            if self._mutant.trigger in ("switch-beside", "leg-returns", "part-load"):
                fired |= self._watch_all(requests)
            self._last, self._last_s = request if request.power_w else self._last, now_s
        if fired and self._mutant.effect == "forgets":
            self._sound = self._make()
        elif fired:
            self._harm_until_s = now_s + self._mutant.lasts_s
        return self._harm(now_s, requests) if now_s < self._harm_until_s else self._sound.transmit(now_s, requests)

    def _harm(self, now_s, requests):
        if self._mutant.effect == "doubles":
            halved = [replace(request, power_w=request.power_w / 2) for request in requests]
            return [2 * power_w for power_w in self._sound.transmit(now_s, halved)]
        if self._mutant.effect == "lapses":
            self._sound.transmit(now_s, requests)
        else:
            self._sound.transmit(now_s, [])
        return [request.power_w for request in requests]

    def _watch_all(self, requests):
        trigger, figures = self._mutant.trigger, self._mutant.figures
        if trigger == "part-load":
            wifi = (each for each in requests if each.configuration.technology == "WIFI")
            return any(figures[0] <= each.duty / each.configuration.duty_cycle <= figures[1] for each in wifi)
        before, self._beside = self._beside, [each.configuration.name for each in requests]
        if before is None or len(requests) < 2 or before == self._beside:
            return False
        self._returns += len(before) < 2
        if trigger == "leg-returns":
            return len(before) < 2 and self._returns % figures[0] == 0
        return len(before) > 1

    def _watch_shape(self, now_s, rise_db):
        trigger, figures = self._mutant.trigger, self._mutant.figures
        if trigger == "creep":
            self._rises = self._rises + 1 if 0 < rise_db <= figures[1] else 0
            return self._rises == figures[0]
        if trigger == "cycle" and rise_db > 3:
            self._cycles = self._cycles + 1 if abs((now_s - self._rose_s) / figures[1] - 1) <= 0.1 else 0
            self._rose_s = now_s
            return self._cycles == figures[0]
        return False

    def _watch(self, now_s, request):
        last, row = self._last, request.configuration
        trigger, figures = self._mutant.trigger, self._mutant.figures
        over_db = 10 * math.log10(request.power_w / row.p_limit_nom_w)
        below_maximum = request.power_w < 0.95 * row.p_max_nom_w
        self._holds = (trigger == "row" and row.name == figures[0]) or (
            trigger == "level" and below_maximum and figures[0] <= over_db <= figures[1]
        )
        if last is None:
            return False
        fired = trigger == "parameters" and row.parameters != last.configuration.parameters
        if (silence_s := now_s - self._last_s) > 2.5:
            fired |= self._counted("drop", now_s) or (trigger == "silence" and figures[0] <= silence_s <= figures[1])
            if trigger == "between-calls" and silence_s > 4:
                fired |= getattr(row, figures[0]) != getattr(last.configuration, figures[0])
            fired |= trigger == "drop-after-switch" and self._within("switch", now_s - silence_s, 1, figures[0])
        if row.name != last.configuration.name:
            fired |= self._counted("switch", now_s) | self.at_switch(last.configuration, row)
            fired |= trigger == "switch-after-drop" and self._within("drop", now_s, 1, figures[0])
        elif request.power_w != last.power_w:
            fired |= self._counted("request", now_s)
            fired |= self._watch_shape(now_s, 10 * math.log10(request.power_w / last.power_w))
            fired |= trigger == "fall" and 10 * math.log10(last.power_w / request.power_w) >= figures[0]
            if over_db > -6 and self._low_since_s is not None:
                fired |= trigger == "dip" and figures[0] <= now_s - self._low_since_s <= figures[1]
            self._low_since_s = None if over_db > -6 else self._low_since_s or now_s
        return fired

    def at_switch(self, source, target):
        trigger, figures = self._mutant.trigger, self._mutant.figures
        before, self._changed = (
            self._changed,
            {each for each in TRAITS if getattr(source, each) != getattr(target, each)},
        )
        if trigger == "pair":
            return (source.name, target.name) == figures
        if trigger not in ("trait", "direction", "order") or figures[0] not in self._changed:
            return False
        if trigger == "direction":
            return (target.p_limit_nom_w > source.p_limit_nom_w) == (figures[1] == "higher")
        return getattr(source, figures[0]) == figures[1] if trigger == "trait" else figures[1] in before

    def _counted(self, kind, now_s):
        self._times_s[kind].append(now_s)
        self._counts[kind] += 1
        trigger, figures = self._mutant.trigger, self._mutant.figures
        if trigger == f"nth-{kind}":
            return self._counts[kind] % figures[0] == 0
        return trigger in (f"quick-{kind}s", f"quick-{kind}es") and self._within(kind, now_s, *figures)

    def _within(self, kind, now_s, count, span_s):
        return len(self._times_s[kind]) >= count and now_s - self._times_s[kind][-count] <= span_s
