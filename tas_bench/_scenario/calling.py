"""The radios of a running test: their requests, switches and drops, each made at its moment and put in the journal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from tas_bench._base.errors import ScenarioError
from tas_bench._base.units import dbm_to_w, w_to_dbm
from tas_bench._bench.radios import RadioControl
from tas_bench._measuring.acquisition import Acquisition
from tas_bench._measuring.context import AttemptContext, Measuring
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call, Prompt
from tas_bench._scenario.waiting import Waiting

QUIET_REQUEST_W = dbm_to_w(0)
Moves = Mapping[int, Configuration]
"""The row that each of some radios goes to."""


class Calling:
    """The steps that act on a test's radios, which go by number."""

    def __init__(self, context: AttemptContext, measuring: Measuring, acquisition: Acquisition, waiting: Waiting):
        self.context, self.waiting = context, waiting
        self._measuring, self._acquisition = measuring, acquisition
        self._recording, self._radios, self._director = context.recording, context.radios, context.director
        self.rows = [rows[0] for rows in context.radios.rows]
        """In force, by radio."""
        self._requests_w: list[float | None] = [QUIET_REQUEST_W] * len(self.rows)
        self.changed_s = self._moment_s = 0.0

    def request(self, radio: int, request_w: float | None) -> float:
        """None asks for the maximum. The first request brings every radio up. Returns the request really made."""
        self._requests_w[radio], asked_s = request_w, self.waiting.now_s()
        if not self.waiting.on_air:
            return self._connect(range(len(self.rows)))[radio]
        made_w = self._control(radio).request(self._sent_request_w(radio, self.rows[radio]))
        self._note_requests({radio: made_w}, asked_s)
        return made_w

    def switch(self, radio: int, target: Configuration, at_once: bool) -> None:
        moves = self._moves_for(radio, target)
        stays = self._radios.control(target) is self._control(radio)
        if not stays and len(self._radios.with_dependents(radio, self.rows)) > 1:
            raise ScenarioError(f"{self.rows[radio].name} cannot leave its call box, since another radio depends on it")
        if stays and (why := self._control(radio).cannot_change(self.rows[radio], target)):
            if len(self.rows) == 1:
                name = self._control(radio).name
                raise ScenarioError(f"{name} cannot switch from {self.rows[radio].name} to {target.name}: {why}")
            self._recording.note("info", f"{self._control(radio).name} goes to {target.name} by a new call: {why}.")
            self.drop(radio, 0.0, at_once, target)
            return
        by_hand = self._sets_by_hand(moves)
        by_hand |= (
            stays and not self.rows[radio].same_radio(target) and self._needs_person(radio, (target,), drop=False)
        )
        if stays:
            self._control(radio).prepare_change(self._call(radio, target))
        self._start_switches(moves, self._await_moment(f"switch to {target.name}", by_hand, at_once))
        made_w = {number: self._move(number, row) for number, row in moves.items()}
        self._finish_switches(moves)
        self._note_requests(made_w, self.changed_s)
        self._note_calls(made_w)
        self._doubt_if_held_up("switch")

    def drop(self, radio: int, outage_s: float, at_once: bool, target: Configuration | None = None) -> None:
        moves = self._moves_for(radio, target) if target else {}
        # A radio that comes back in another configuration needs a new call, and so does the one that it depends on.
        anchors = sorted({self._radios.anchor_of(number, self.rows) for number in moves}) or [radio]
        by_hand = self._sets_by_hand(moves) or self._needs_person(anchors[0], (), drop=True)
        moment = self._await_moment("drop of the call", by_hand, at_once)
        dropped = self._take_down(anchors, moment, outage_s)
        self.waiting.wait(outage_s)
        if not moves:
            self._control(radio).reconnect()
            self._note_connection(dropped)
            return
        for number in anchors:
            self._control(number).hang_up()
        self._start_switches(moves, "between two calls")
        self._finish_switches(moves)
        self._connect(dropped)

    def restart(self, at_once: bool) -> None:
        was_on_air = bool(self.waiting.on_air)
        if was_on_air:
            moment = self._await_moment("restart", self._director.by_hand("restart"), at_once)
            self._leave_the_air(range(len(self.rows)), moment, 0.0)
            self._radios.hang_up()
        self._director.restart()
        self._director.enter(self.rows[0])
        self._recording.add(record.Restarted(time_s=self.waiting.now_s()))
        if was_on_air:
            self._connect(range(len(self.rows)))

    def apply_parameters(self, name: str) -> None:
        self._director.put_under(name)
        self._director.enter(self.rows[0])
        self.changed_s = self.waiting.now_s()
        self.waiting.look(at_the_call=True)

    def require_call(self, method: str) -> None:
        if not self.waiting.on_air:
            raise ScenarioError(f"{method}() needs a call: use request() or request_maximum() first")

    def _control(self, radio: int) -> RadioControl:
        return self._radios.control(self.rows[radio])

    def _call(self, radio: int, row: Configuration) -> Call:
        return Call(row, self._measuring.base_station_loss_db(row), self._sent_request_w(radio, row))

    def _sent_request_w(self, radio: int, row: Configuration) -> float | None:
        request_w = self._requests_w[radio]
        if row.technology != "LTE":
            return request_w
        most_w = self.context.device.highest_lte_burst_w(self.rows) * row.duty_cycle
        return most_w if most_w < min(row.p_max_nom_w, math.inf if request_w is None else request_w) else request_w

    def _moves_for(self, radio: int, target: Configuration) -> Moves:
        """A device is in one state at a time, so a change of state moves every radio."""
        moves = {radio: target}
        for number, row in enumerate(self.rows):
            if number != radio and row.state != target.state:
                alike = (each for each in self._radios.rows[number] if each.same_path(row))
                if not (found := next((each for each in alike if each.state == target.state), None)):
                    raise ScenarioError(
                        f"the state {target.state} holds for every radio, so name the configuration that {row.name} "
                        "has in that state in @scenario(configurations=[...])"
                    )
                moves[number] = found
        rows = [moves.get(number, row) for number, row in enumerate(self.rows)]
        if rows[1:] and self.context.device.budget_of(rows) != self.context.test.budget:
            raise ScenarioError(
                f"the device file does not declare that {' and '.join(row.name for row in rows)} send together "
                f"with the budget {self.context.test.budget!r}"
            )
        return moves

    def _move(self, radio: int, target: Configuration) -> float:
        """Between two instruments, the new link is made before the old one is let go."""
        source, control, call = self._control(radio), self._radios.control(target), self._call(radio, target)
        if control is source:
            return control.change(call)
        control.connect(replace(call, request_w=QUIET_REQUEST_W))
        self.waiting.note_traffic(radio, 0.0)
        source.hang_up()
        self.waiting.on_air[radio] = control
        return control.request(call.request_w)

    def _connect(self, radios: Sequence[int]) -> dict[int, float]:
        asked_s = self.waiting.now_s()
        made_w = self._radios.connect([self._call(number, row) for number, row in enumerate(self.rows)], radios)
        self._note_requests(made_w, asked_s)
        self._director.enter_again(self.rows[0])
        self._note_connection(made_w)
        self._note_calls(made_w)
        for radio in made_w:
            if (caps := self._control(radio).power_caps(radio)) is not None:
                if total_w := self.context.device.total_power_w(self.rows):
                    own_dbm = round(w_to_dbm(total_w), 2)
                    caps += (record.SignalledCap(name="total power", radio=None, burst_dbm=own_dbm, by_device=True),)
                self._recording.add(record.PowerCaps(time_s=self.waiting.now_s(), caps=caps))
        return made_w

    def _take_down(self, radios: Sequence[int], moment: str, outage_s: float) -> list[int]:
        """Drop these radios, and see their power stop. Returns them with those that depend on them."""
        dropped = [number for radio in radios for number in self._radios.with_dependents(radio, self.rows)]
        since_s = self._leave_the_air(dropped, moment, outage_s)
        for radio in radios:
            self._control(radio).drop()
        self._doubt_if_held_up("drop")
        for radio in dropped:
            self.waiting.for_silence(since_s, radio)
        return dropped

    def _leave_the_air(self, radios: Iterable[int], moment: str, outage_s: float) -> float:
        since_s = self.waiting.now_s()
        for radio in radios:
            del self.waiting.on_air[radio]
            self._recording.add(record.DropStarted(time_s=since_s, moment=moment, outage_s=outage_s, radio=radio))
        return since_s

    def _start_switches(self, moves: Moves, moment: str) -> None:
        now_s = self.waiting.now_s()
        for radio, row in moves.items():
            self._recording.add(record.SwitchStarted(time_s=now_s, radio=radio, target=row.name, moment=moment))

    def _finish_switches(self, moves: Moves) -> None:
        """Device control sets the antenna of the first radio only. The device chooses the others by itself."""
        confirmed = self._director.enter(moves.get(0, self.rows[0]))
        self.changed_s = self.waiting.now_s()
        for radio, row in moves.items():
            read_back = confirmed and (not radio or row.antenna == self.rows[radio].antenna)
            self.rows[radio] = row
            done = record.SwitchDone(time_s=self.changed_s, radio=radio, target=row.name, read_back=read_back)
            self._recording.add(done)
        self._acquisition.follow(self.rows)

    def _note_requests(self, made_w: Mapping[int, float], asked_s: float) -> None:
        self.changed_s = self.waiting.now_s()
        for radio, power_w in made_w.items():
            request_w, highest_w = self._requests_w[radio], self.rows[radio].p_max_nom_w
            wanted_w = highest_w if request_w is None else request_w
            self._recording.add(
                record.Requested(
                    time_s=asked_s,
                    radio=radio,
                    confirmed_s=self.changed_s,
                    wanted_w=wanted_w,
                    power_w=power_w,
                    maximum=request_w is None,
                    load=min(wanted_w / highest_w, 1.0) if self._control(radio).takes_loads else None,
                )
            )

    def _note_calls(self, radios: Iterable[int]) -> None:
        for radio in radios:
            if settings := self._control(radio).call_as_made():
                made = vars(settings) | {"read_back": tuple(sorted(settings.read_back))}
                self._recording.add(record.CallMade(time_s=self.changed_s, configuration=self.rows[radio].name, **made))

    def _note_connection(self, radios: Iterable[int]) -> None:
        self.changed_s = self.waiting.now_s()
        for radio in radios:
            self.waiting.on_air[radio] = self._control(radio)
            self._recording.add(record.Connected(time_s=self.changed_s, radio=radio))

    def _sets_by_hand(self, moves: Moves) -> bool:
        return 0 in moves and any(map(self._director.by_hand, self._director.changes_for(moves[0])))

    def _needs_person(self, radio: int, targets: tuple[Configuration, ...], drop: bool) -> bool:
        steps, row = self._control(radio).operator_steps, self.rows[radio]
        return len(steps((row, *targets), drop)) > len(steps((row,), False))

    def _await_moment(self, what: str, by_hand: bool, at_once: bool) -> str:
        """A phone that forgets its history overspends most if it does so just after a burst."""
        equipment = self.context.equipment
        if by_hand:
            when = "now" if at_once else f"within {self._recording.timeline.window_s / 60:.2g} min"
            text = f"Get ready, but change nothing yet: the {what} comes {when}, after a countdown. Stay at the bench."
            equipment.operator.ask(Prompt(text, "get-ready"))
        if at_once:
            moment = "at once, as the scenario asked"
        elif self.waiting.for_end_of_burst():
            moment = "at the end of a burst"
        else:
            moment = "after a window in which no burst ended"
        self._moment_s = self.waiting.now_s()
        for left_s in range(equipment.bench.run.countdown_s if by_hand else 0, 0, -1):
            equipment.operator.tell(f"The {what} in {left_s} s")
            self.waiting.wait(1.0)
        self.waiting.look(at_the_call=True)
        return moment

    def _doubt_if_held_up(self, what: str) -> None:
        notes = self._recording.timeline.of(record.Note)
        link_failed = any(note.event == "link" and note.time_s >= self._moment_s for note in notes)
        latest_s = self._recording.timeline.header.thresholds.latest_after_burst_s
        if link_failed and (late_s := self.waiting.now_s() - self._moment_s) > latest_s:
            text = (
                f"A link fault delayed the {what} by {late_s:.0f} s. Such a delay can hide that the device forgot its "
                "earlier exposure."
            )
            self._recording.found("doubt", "change-late", text, late_s=late_s)
