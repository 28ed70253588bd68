"""The call of a running test: its requests, switches and drops, each made at its moment and written to the journal."""

from tas_bench._base.errors import ScenarioError
from tas_bench._base.units import dbm_to_w
from tas_bench._measuring.acquisition import Acquisition
from tas_bench._measuring.context import AttemptContext, Measuring
from tas_bench._model import record
from tas_bench._model.device import Configuration
from tas_bench._model.roles import Call, Prompt
from tas_bench._scenario.waiting import Waiting

QUIET_REQUEST_W = dbm_to_w(0)
_CAPPED_RADIO = {"primary": 0, "secondary": 1, "total": None}


class Calling:
    """Radios go by number. The first is the primary carrier, without which no second stays up."""

    def __init__(self, context: AttemptContext, measuring: Measuring, acquisition: Acquisition, waiting: Waiting):
        self.context, self.waiting = context, waiting
        self._measuring, self._acquisition = measuring, acquisition
        self._recording, self._call = context.recording, context.call
        self.rows = list(context.rows if context.test.budget else context.rows[:1])
        """In force, by radio."""
        self._requests_w: list[float | None] = [QUIET_REQUEST_W] * len(self.rows)
        self.changed_s = self._moment_s = 0.0

    def request(self, radio: int, request_w: float | None) -> float:
        """None asks for the maximum. The first request brings every radio up. Returns the request really made."""
        self._requests_w[radio], asked_s, in_call = request_w, self.waiting.now_s(), bool(self.waiting.on_air)
        made_w = {radio: self._call.request(request_w, radio)} if in_call else self._connect()
        self.changed_s = self.waiting.now_s()
        for number, power_w in made_w.items():
            self._note_request(number, asked_s, power_w)
        if not in_call:
            self.context.director.enter_again(self.rows[0])
            self._note_connection(range(len(self.rows)))
            self._note_caps()
        return made_w[radio]

    def switch(self, target: Configuration, at_once: bool) -> None:
        source, director = self.rows[0], self.context.director
        moves = not source.same_radio(target)
        if moves and (why := self._call.station.cannot_change(source, target)):
            raise ScenarioError(f"{self._call.name} cannot switch from {source.name} to {target.name}: {why}")
        by_hand = any(map(director.by_hand, director.changes_for(target)))
        by_hand |= moves and self._needs_person((source, target), drop=False)
        moment = self._await_moment(f"switch to {target.name}", by_hand, at_once)
        self._recording.add(record.SwitchStarted(time_s=self.waiting.now_s(), target=target.name, moment=moment))
        power_w = self._call.change(self._call_for(0, target))
        read_back = director.enter(target)
        self.rows[0], self.changed_s = target, self.waiting.now_s()
        self._recording.add(record.SwitchDone(time_s=self.changed_s, target=target.name, read_back=read_back))
        self._note_request(0, self.changed_s, power_w)
        self._acquisition.follow(target)
        self._doubt_if_held_up("switch")

    def drop(self, radio: int, outage_s: float, at_once: bool) -> None:
        dropped = range(radio, len(self.rows))
        by_hand = not radio and self._needs_person((self.rows[0],), drop=True)
        moment = self._await_moment("drop of the call", by_hand, at_once)
        self.waiting.on_air.difference_update(dropped)
        since_s = self.waiting.now_s()
        for number in dropped:
            self._recording.add(record.DropStarted(time_s=since_s, moment=moment, outage_s=outage_s, radio=number))
        self._call.drop(radio)
        self._doubt_if_held_up("drop")
        for number in dropped:
            self.waiting.for_silence(since_s, number)
        self.waiting.wait(outage_s)
        self._call.reconnect(radio)
        self._note_connection(dropped)

    def require_call(self, method: str) -> None:
        if not self.waiting.on_air:
            raise ScenarioError(f"{method}() needs a call: use request() or request_maximum() first")

    def _connect(self) -> dict[int, float]:
        first, *second = (self._call_for(number, row) for number, row in enumerate(self.rows))
        return dict(enumerate(self._call.connect_pair(first, *second))) if second else {0: self._call.connect(first)}

    def _call_for(self, radio: int, row: Configuration) -> Call:
        return Call(row, self._measuring.base_station_loss_db(row), self._requests_w[radio])

    def _note_request(self, radio: int, asked_s: float, power_w: float) -> None:
        request_w = self._requests_w[radio]
        self._recording.add(
            record.Requested(
                time_s=asked_s,
                radio=radio,
                confirmed_s=self.changed_s,
                wanted_w=request_w or self.rows[radio].p_max_nom_w,
                power_w=power_w,
                maximum=request_w is None,
            )
        )

    def _note_connection(self, radios: range) -> None:
        self.waiting.on_air.update(radios)
        self.changed_s = self.waiting.now_s()
        for radio in radios:
            self._recording.add(record.Connected(time_s=self.changed_s, radio=radio))

    def _note_caps(self) -> None:
        if len(self.rows) > 1:
            caps = tuple(
                record.SignalledCap(
                    name=cap.name, radio=_CAPPED_RADIO[cap.scope], burst_dbm=cap.burst_dbm, known=cap.known
                )
                for cap in self._call.power_caps()
            )
            self._recording.add(record.PowerCaps(time_s=self.waiting.now_s(), caps=caps))

    def _needs_person(self, rows: tuple[Configuration, ...], drop: bool) -> bool:
        steps = self._call.station.operator_steps
        return len(steps(rows, drop)) > len(steps(rows[:1], False))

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
