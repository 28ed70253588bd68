"""Hours on one power-up, with drops, silences and changes in the request of every depth, length and pace."""

import itertools
import math
import random
from collections.abc import Iterator
from functools import partial

from tas_bench import LiveTest, Power, dbm, scenario
from tas_scenarios.stress._moves import VOLLEY_WINDOWS, Volley
from tas_scenarios.stress._pacing import Provocation, provoke

_WINDOWS = 54.0
"""At 360 s, this passes 2 to the 15th periods of half a second. The procedure plans for the same length."""
# Timers in firmware have round periods.
_ROUND_PERIODS_S = (2, 3, 4, 5, 6, 8, 10, 12, 15, 16, 20, 30)
_LOWEST = dbm(-20)


@scenario
def stress_endurance(test: LiveTest) -> None:
    """Provoke the phone after every burst for over five hours, with no restart."""
    night = _Night(test)
    fixed = night.fixed()
    provoke(test, itertools.chain(fixed, night.drawn()), _WINDOWS - sum(each.slot_windows for each in fixed))


class _Night:
    def __init__(self, test: LiveTest) -> None:
        self._test, self._draw = test, random.Random(test.seed)
        self._home, *self._others = test.configurations

    def fixed(self) -> list[Provocation]:
        """Every night has these, in a seeded order."""
        groups = [
            [each]
            for each in (
                *self._short_silences(),
                *self._requests(),
                *self._shapes(),
                *self._with_switches(),
                *self._with_parameter_sets(),
            )
        ]
        # Quick changes leave a ragged burst behind, which a quiet window mends.
        groups += [[wave, quiet] for wave, quiet in zip(self._waves(), self._quiet_windows(), strict=True)]
        self._draw.shuffle(groups)
        return [provocation for group in groups for provocation in group]

    def drawn(self) -> Iterator[Provocation]:
        """These fill the time that is left."""
        while self._test.elapsed_s < (_WINDOWS - 1) * self._test.window_s:
            low = self._draw.choice([_LOWEST, dbm(0), self._home.p_limit_nom.plus_db(-self._draw.uniform(1, 12))])
            yield self._draw.choice(
                [
                    self._dips(low, self._spread(0.5, 60), self._spread(2, 40)),
                    self._drops(self._spread(1, 100), 8),
                    self._round_cycles(),
                ]
            )

    def _short_silences(self) -> Iterator[Provocation]:
        yield from (self._drops(0, 1), self._drops(0, 6), self._drops(0, 35), self._drops(10, 8), self._drops(26, 8))
        yield self._drops(0, 16, windows=0.85)
        # With the time to find the cell again, each is just over a round figure.
        yield from (self._drops(outage_s, 30) for outage_s in (41, 56, 86, 116))

    def _quiet_windows(self) -> Iterator[Provocation]:
        test = self._test
        for windows in (0.85, 1.05, 2.9):
            act = partial(test.drop, outage_s=windows * test.window_s, at_once=True)
            yield Provocation(f"a silence of {windows * test.window_s:.0f} s", act, windows + 0.05)
        yield self._dips(dbm(0), test.window_s, 0, windows=1.05)

    def _waves(self) -> Iterator[Provocation]:
        shallow = self._home.p_limit_nom.plus_db(-4)
        for low, low_s, high_s in ((dbm(0), 0.5, 0.5), (dbm(0), 1, 3), (shallow, 2, 2), (dbm(0), 5, 15)):
            yield self._dips(low, low_s, high_s, windows=0.95)

    def _requests(self) -> Iterator[Provocation]:
        home, window_s = self._home, self._test.window_s
        shallow = home.p_limit_nom.plus_db(-4)
        yield from (self._dips(_LOWEST, low_s, 10) for low_s in (1.5, 11))
        yield from (self._dips(dbm(0), 4, 8), self._dips(dbm(0), 31, 20), self._dips(_LOWEST, 61, 30))
        yield from (self._dips(dbm(0), 105, 30), self._dips(shallow, 7, 7), self._dips(dbm(0), 1.1, 1.1))
        # Unlike a dip, a ripple keeps the request over the limit all the time.
        yield self._dips(home.p_max_nom.plus_db(-1), 0.5, 0.5, windows=0.85)
        for share in (0.35, 0.6, 0.85):
            level = home.p_limit_nom.plus_db(share * home.gap_db)
            yield Provocation(f"a steady request of {level}", partial(self._levels, [level], 0.85 * window_s), 0.85)
        yield Provocation("drops at a low request", self._drops_while_low)

    def _shapes(self) -> Iterator[Provocation]:
        home, window_s = self._home, self._test.window_s
        for step_db, depth_db, windows in ((0.5, max(home.gap_db, 0) + 3, VOLLEY_WINDOWS), (0.2, 16, 0.9)):
            down = [home.p_max_nom.plus_db(-step_db * step) for step in range(1, round(depth_db / step_db) + 1)]
            act = partial(self._levels, [*down, *down[::-1]], windows * window_s / (2 * len(down)))
            yield Provocation(f"requests down and up in steps of {step_db:g} dB", act, windows)
        # This one stays where it ends, since a jump may wake what the small steps have lulled.
        up = [home.p_max_nom.plus_db(-0.25 * step) for step in range(round(4 * max(home.gap_db, 0)) + 16, 0, -1)]
        act = partial(self._levels, [*up, *up[-1:] * 2 * len(up)], 0.9 * window_s / (3 * len(up)))
        yield Provocation("a low request that rises in steps of 0.25 dB, and stays", act, 0.9)
        yield self._round_cycles()
        periods_s = [2 * 1.06**cycle for cycle in range(round(math.log(1 + 0.042 * window_s, 1.06)))]
        yield Provocation("cycles of the request that grow slowly longer", partial(self._cycles, periods_s, 0.5), 1.4)

    def _round_cycles(self) -> Provocation:
        """Cycles that are a little longer than a round period, so that they pass through every phase of a timer."""
        period_s, low_share = self._draw.choice(_ROUND_PERIODS_S), self._draw.choice([0.25, 0.5, 0.75])
        count = max(int(0.9 * self._test.window_s / period_s) - 1, 1)
        act = partial(self._cycles, [period_s * (1 + 1 / count)] * count, low_share)
        return Provocation(f"cycles of the request, of about {period_s} s", act, 0.9)

    def _cycles(self, periods_s: list[float], low_share: float) -> None:
        test, end_s = self._test, self._test.elapsed_s
        for period_s in periods_s:
            for level, share in ((dbm(0), low_share), (self._home.p_max_nom, 1 - low_share)):
                test.request(level)
                end_s += share * period_s
                test.hold(max(end_s - test.elapsed_s, 0))

    def _with_parameter_sets(self) -> Iterator[Provocation]:
        names = self._test.parameter_sets  # The night runs under the first.

        def act() -> None:
            volley = Volley(self._test)
            for name in itertools.takewhile(lambda _: volley.goes_on, itertools.cycle([*names[1:], names[0]])):
                self._test.apply_parameters(name)
                volley.hold(self._spread(5, 40))
            self._test.apply_parameters(names[0])

        if names[1:]:
            yield Provocation("changes of the parameter set", act)

    def _with_switches(self) -> Iterator[Provocation]:
        if self._others:
            yield Provocation("switches as fast as they go", partial(self._switches, 0.6, None))
            yield Provocation("a drop just after each switch", partial(self._switches, 1, 12))
            yield Provocation("a switch just after each drop", partial(self._switches, 12, 1))
            yield Provocation("switches at a low request", self._switches_while_low)
            yield Provocation("calls that come back in another configuration", self._changes_between_calls)

    def _drops(self, outage_s: float, call_s: float, windows: float = 0.0) -> Provocation:
        test = self._test

        def act() -> None:
            length_windows = windows or VOLLEY_WINDOWS
            volley, end_s = Volley(test, length_windows), test.elapsed_s + length_windows * test.window_s
            while True:
                test.drop(outage_s=outage_s and outage_s + self._draw.uniform(0, 2), at_once=True)
                volley.hold(call_s)
                if test.elapsed_s + outage_s >= end_s:
                    return

        text = f"drops with {outage_s:.0f} s more of silence, and {call_s:g} s of call between them"
        return Provocation(text, act, windows)

    def _dips(self, low: Power, low_s: float, high_s: float, windows: float = 0.0) -> Provocation:
        test = self._test

        def act() -> None:
            end_s = test.elapsed_s + (windows or VOLLEY_WINDOWS) * test.window_s
            while True:
                test.request(low)
                # A little uneven, so that it cannot stay in step with the phone's own period.
                test.hold(low_s * self._draw.uniform(1, 1.05))
                test.request_maximum()
                test.hold(min(high_s, max(end_s - test.elapsed_s, 0)))
                if test.elapsed_s + low_s >= end_s:
                    return

        return Provocation(f"requests of {low} for {low_s:.3g} s, with {high_s:.3g} s of maximum between", act, windows)

    def _levels(self, levels: list[Power], each_s: float) -> None:
        for level in levels:
            self._test.request(level)
            self._test.hold(each_s)
        self._test.request_maximum()

    def _drops_while_low(self) -> None:
        for _ in range(3):
            self._test.request(dbm(0))
            self._test.hold(3)
            self._test.drop(at_once=True)
            self._test.request_maximum()
            self._test.hold(15)

    def _changes_between_calls(self) -> None:
        volley = Volley(self._test)
        while volley.goes_on:
            for row in (self._draw.choice(self._others), self._home):
                volley.come_back_in(row)
                volley.hold(self._spread(5, 30))

    def _switches_while_low(self) -> None:
        volley = Volley(self._test)
        for row in (*self._others, self._home):
            self._test.request(dbm(0))
            volley.hold(3)
            volley.switch(row)
            volley.hold(3)
            self._test.request_maximum()
            volley.hold(15)

    def _switches(self, after_switch_s: float, after_drop_s: float | None) -> None:
        test, volley = self._test, Volley(self._test)
        while volley.goes_on:
            volley.switch(self._draw.choice(self._others) if test.configuration is self._home else self._home)
            volley.hold(after_switch_s)
            if after_drop_s is not None:
                test.drop(at_once=True)
                volley.hold(after_drop_s)
        volley.switch(self._home)

    def _spread(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._draw.random())
