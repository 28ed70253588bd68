"""What a scenario can do. Recording, judging and clean-up happen around it."""

import math
import numbers
from typing import NoReturn

import numpy as np

from tas_bench._base.errors import Abandoned, ScenarioError
from tas_bench._base.units import Power, dbm, watts
from tas_bench._measuring.acquisition import Acquisition
from tas_bench._measuring.context import AttemptContext, Measuring
from tas_bench._model import record
from tas_bench._model.device import Configuration, Device
from tas_bench._model.roles import Call, Prompt
from tas_bench._scenario.own_criteria import Criterion, OwnCriterion, note_broken
from tas_bench._scenario.sequence import draw_sequence
from tas_bench._scenario.stages import follow_stages
from tas_bench._scenario.waiting import Waiting

_QUIET_REQUEST = dbm(0)
_IMPLAUSIBLE_REQUEST = dbm(36)
_MOST_LOOKS_AT_ONE_TIME = 20_000


class LiveTest:
    """One running test. It starts with a known history, in its first configuration, with no call up."""

    # With slots, `test.power = ...` is an error and not a step that silently does nothing.
    __slots__ = (
        "_acquisition", "_call", "_changed_s", "_context", "_criteria", "_looked_s", "_looks", "_measuring",
        "_moment_s", "_recording", "_request_w", "_row", "_sequences", "_waiting",
    )  # fmt: skip

    def __init__(self, context: AttemptContext, measuring: Measuring, acquisition: Acquisition, waiting: Waiting):
        self._context, self._measuring, self._acquisition, self._waiting = context, measuring, acquisition, waiting
        self._recording, self._call = context.recording, context.call
        self._row = context.rows[0]
        self._request_w: float | None = None
        self._changed_s = self._moment_s = 0.0
        self._sequences = 0
        self._criteria: list[OwnCriterion] = []
        self._looked_s, self._looks = 0.0, 0

    def __repr__(self) -> str:
        return f"<test {self._context.test.id}, on {self._row.name} at {self._recording.now_s():.1f} s>"

    @property
    def device(self) -> Device:
        """The device under test."""
        return self._context.device

    @property
    def configurations(self) -> tuple[Configuration, ...]:
        """The rows of this test, in order."""
        return self._context.rows

    @property
    def configuration(self) -> Configuration:
        """The row in force."""
        return self._row

    @property
    def window_s(self) -> float:
        """The procedure's averaging time for the row in force."""
        return self._recording.timeline.window_s

    @property
    def seed(self) -> int:
        """For the scenario's own random choices. It follows from the run's seed, and a retry gets the same."""
        return self._context.seed

    @property
    def elapsed_s(self) -> float:
        """Since the recording started."""
        return self._look_at_the_time()

    @property
    def rolling_ratio(self) -> float:
        """The latest rolling 360 s mean over its limit."""
        self._waiting.require_live_signal()
        self._look_at_the_time()
        self._recording.catch_up()
        return self._recording.rolling_ratio

    def connect(self) -> None:
        """Bring the call up at 0 dBm. The first request does this by itself, at its own power."""
        if not self._waiting.in_call:
            self.request(_QUIET_REQUEST)

    def request(self, power: Power) -> Power:
        """Ask for a frame-averaged power; P_max,nom or more asks for the maximum. Returns the request really made."""
        if not (isinstance(power, Power) and isinstance(power.watts, numbers.Real)):
            raise ScenarioError(f"request() needs a power with its unit, such as dbm(20) or watts(0.1), not {power!r}")
        if not 0 < power.watts < math.inf:
            raise ScenarioError(f"request() needs a power above zero, not {power.watts} W")
        if power > max(_IMPLAUSIBLE_REQUEST, 2 * self._row.p_max_nom):
            raise ScenarioError(
                f"request() was given {power.watts:g} W, which is {power}. Are dbm() and watts() mixed up? "
                "For full power, use request_maximum()"
            )
        return self._request(None if power.watts >= self._row.p_max_nom_w else power.watts)

    def request_maximum(self) -> Power:
        """Ask for all that the device will give, also after a switch. Returns P_max,nom."""
        return self._request(None)

    def hold(self, duration_s: float) -> None:
        """Change nothing for this long."""
        self._waiting.wait(_seconds("hold", duration_s))

    def wait_for_steady_state(self) -> bool:
        """Wait until the bench's rule is met. If it never is, this returns False and the test cannot pass."""
        self._require_call("wait_for_steady_state")
        return self._waiting.for_steady_state(self._changed_s)

    def wait_for_end_of_burst(self, *, within_s: float | None = None) -> bool:
        """Wait until the next high-power burst ends. False if a window, or `within_s`, goes by without one."""
        self._require_call("wait_for_end_of_burst")
        return self._waiting.for_end_of_burst(None if within_s is None else _seconds("wait_for_end_of_burst", within_s))

    def switch(self, to: Configuration | str, *, at_once: bool = False) -> None:
        """Change to another of the test's rows, at the end of the next burst unless `at_once`. The request stays."""
        self._require_call("switch")
        source, target, director = self._row, self._own_row(to), self._context.director
        moves = not source.same_radio(target)
        if moves and (why := self._call.station.cannot_change(source, target)):
            raise ScenarioError(f"{self._call.name} cannot switch from {source.name} to {target.name}: {why}")
        by_hand = any(map(director.by_hand, director.changes_for(target)))
        by_hand |= moves and self._needs_person((source, target), drop=False)
        moment = self._await_moment(f"switch to {target.name}", by_hand, at_once)
        self._recording.add(record.SwitchStarted(time_s=self.elapsed_s, target=target.name, moment=moment))
        power_w = self._call.change(self._call_for(target))
        read_back = director.enter(target)
        self._row, self._changed_s = target, self.elapsed_s
        self._recording.add(record.SwitchDone(time_s=self._changed_s, target=target.name, read_back=read_back))
        self._note_request(self._changed_s, self._changed_s, power_w)
        self._acquisition.follow(target)
        self._doubt_if_held_up("switch")

    def drop(self, *, outage_s: float = 0.0, at_once: bool = False) -> None:
        """Drop the call at the end of the next burst unless `at_once`, see the power stop, and reconnect.

        `outage_s` adds to the silence.
        """
        self._require_call("drop")
        outage_s = _seconds("drop", outage_s)
        moment = self._await_moment("drop of the call", self._needs_person((self._row,), drop=True), at_once)
        self._waiting.in_call = False
        self._recording.add(record.DropStarted(time_s=(since_s := self.elapsed_s), moment=moment, outage_s=outage_s))
        self._call.drop()
        self._doubt_if_held_up("drop")
        self._waiting.for_silence(since_s)
        self._waiting.wait(outage_s)
        self._call.reconnect()
        self._note_connection()

    def random_sequence(self) -> list[tuple[Power, float]]:
        """150 powers and durations by equations 7 and 8, drawn from the test's own seed, and stored."""
        steps = draw_sequence(self._row.p_max_nom_w, self._row.p_limit_nom_w, self._context.seed + self._sequences)
        self._sequences += 1
        p_req_w, t_req_s = zip(*steps, strict=True)
        self._recording.add(record.SequenceDrawn(time_s=self.elapsed_s, p_req_w=p_req_w, t_req_s=t_req_s))
        return [(watts(power_w), duration_s) for power_w, duration_s in steps]

    def follow_stages(self) -> None:
        """Make the requests, switches and drops that the procedure lists as this kind's stages."""
        follow_stages(self, self._recording)

    def mean_power(self, last_s: float) -> Power:
        """The measured mean over the latest second, or up to two windows. NaN with no samples."""
        longest_s = 2 * self._recording.timeline.header.longest_window_s
        if not 1 <= _seconds("mean_power", last_s) <= longest_s:
            raise ScenarioError(f"mean_power() looks back from 1 to {longest_s:g} s, not {last_s:g} s")
        self._look_at_the_time()
        self._waiting.for_fresh_samples()
        with self._recording.lock:
            profile = self._recording.profile
            _, level = profile.mean(profile.end_s - last_s, profile.end_s)
        return watts(float(level) / self._recording.timeline.level_per_w)

    def mark(self, text: str) -> None:
        """Put a marker in the file and on the plot."""
        self._recording.note("marker", str(text))

    def require(self, text: str, condition: Criterion | bool | np.bool_) -> None:
        """Fail the test unless `condition` holds. `text` says what must hold.

        True or False is judged now. A function of `Samples` must hold for every sample from now on.
        """
        if not isinstance(text, str) or not (callable(condition) or isinstance(condition, bool | np.bool_)):
            raise ScenarioError(
                'require() needs words and then a condition, as in require("low", lambda samples: samples.power_w < '
                '0.3) or require("low", test.mean_power(60) < dbm(20))'
            )
        if not callable(condition):
            if not condition:
                note_broken(self._recording, self.elapsed_s, text)
            return
        self._waiting.require_live_signal()
        self._criteria.append(own := OwnCriterion(text, condition, self._recording, LiveTest))
        self._recording.on_block.append(own)
        self._waiting.checks.append(own.raise_mistake)

    def ask(self, text: str) -> str:
        """Wait for the operator, while the recording goes on. Returns what they typed."""
        return self._context.equipment.operator.ask(Prompt(str(text)))

    def _finish(self) -> None:
        """After the scenario: a criterion that was never checked must not pass for one that held."""
        for criterion in self._criteria:
            criterion.raise_if_unchecked()

    def _fail(self, text: str) -> NoReturn:
        self._recording.add(record.CriterionBroken(time_s=self._recording.now_s(), text=text))
        raise Abandoned("The scenario stopped there.")

    def _look_at_the_time(self) -> float:
        """Simulated time stands still until the scenario waits, so a loop that only looks would never end."""
        now_s = self._recording.now_s()
        self._looked_s, self._looks = now_s, self._looks + 1 if now_s == self._looked_s else 0
        if self._looks > _MOST_LOOKS_AT_ONE_TIME:
            raise ScenarioError("this loop lets no time pass: put test.hold(1) in it")
        return now_s

    def _request(self, request_w: float | None) -> Power:
        self._request_w, asked_s, in_call = request_w, self.elapsed_s, self._waiting.in_call
        power_w = self._call.request(request_w) if in_call else self._call.connect(self._call_for(self._row))
        self._changed_s = self.elapsed_s
        self._note_request(asked_s, self._changed_s, power_w)
        if not in_call:
            self._context.director.enter_again(self._row)
            self._note_connection()
        return watts(power_w)

    def _note_request(self, asked_s: float, confirmed_s: float, power_w: float) -> None:
        wanted_w, maximum = self._request_w or self._row.p_max_nom_w, self._request_w is None
        self._recording.add(
            record.Requested(
                time_s=asked_s, confirmed_s=confirmed_s, wanted_w=wanted_w, power_w=power_w, maximum=maximum
            )
        )

    def _note_connection(self) -> None:
        self._waiting.in_call, self._changed_s = True, self.elapsed_s
        self._recording.add(record.Connected(time_s=self._changed_s))

    def _call_for(self, row: Configuration) -> Call:
        return Call(row, self._measuring.base_station_loss_db(row), self._request_w)

    def _needs_person(self, rows: tuple[Configuration, ...], drop: bool) -> bool:
        steps = self._call.station.operator_steps
        return len(steps(rows, drop)) > len(steps(rows[:1], False))

    def _await_moment(self, what: str, by_hand: bool, at_once: bool) -> str:
        """A phone that forgets its history overspends most if it does so just after a burst."""
        equipment = self._context.equipment
        if by_hand:
            when = "now" if at_once else f"within {self._recording.timeline.window_s / 60:.2g} min"
            text = f"Get ready, but change nothing yet: the {what} comes {when}, after a countdown. Stay at the bench."
            equipment.operator.ask(Prompt(text, "get-ready"))
        if at_once:
            moment = "at once, as the scenario asked"
        elif self._waiting.for_end_of_burst():
            moment = "at the end of a burst"
        else:
            moment = "after a window in which no burst ended"
        self._moment_s = self.elapsed_s
        for left_s in range(equipment.bench.run.countdown_s if by_hand else 0, 0, -1):
            equipment.operator.tell(f"The {what} in {left_s} s")
            self._waiting.wait(1.0)
        self._waiting.look(at_the_call=True)
        return moment

    def _doubt_if_held_up(self, what: str) -> None:
        notes = self._recording.timeline.of(record.Note)
        link_failed = any(note.event == "link" and note.time_s >= self._moment_s for note in notes)
        latest_s = self._recording.timeline.header.thresholds.latest_after_burst_s
        if link_failed and (late_s := self.elapsed_s - self._moment_s) > latest_s:
            text = f"A link fault held the {what} up, to {late_s:.0f} s after its moment. That can hide a lost history."
            self._recording.note("doubt", text)

    def _own_row(self, wanted: Configuration | str) -> Configuration:
        name = wanted.name if isinstance(wanted, Configuration) else wanted
        rows = {row.name: row for row in self.configurations}
        if not isinstance(name, str) or name not in rows:
            raise ScenarioError(
                f"switch() can go to {', '.join(rows)}, not to {name!r}. Name all of the test's rows in "
                "@scenario(configurations=[...])"
            )
        if rows[name] is self._row:
            raise ScenarioError(f"switch() has nothing to do: the test is already on {name}")
        if self._context.test.measurement == "sar":
            raise ScenarioError("a SAR test cannot switch: its reference holds for one configuration")
        return rows[name]

    def _require_call(self, method: str) -> None:
        if not self._waiting.in_call:
            raise ScenarioError(f"{method}() needs a call: use request() or request_maximum() first")


def _seconds(method: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise ScenarioError(f"{method}() needs a number of seconds, zero or more, not {value!r}")
    return float(value)
