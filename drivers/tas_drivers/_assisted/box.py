"""Calls, changes and drops, from the procedures of a `Leg`."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

from tas_bench.driver import (
    Assumption,
    Call,
    Configuration,
    DriverContext,
    DriverSettings,
    Identity,
    InstrumentError,
    Prompt,
)
from tas_drivers._assisted.leg import Actions, Gap, Leg, Set, Stage
from tas_drivers._assisted.settings import AssistedSettings, LabCommands
from tas_drivers._cellular.call_box import CELL_TIMEOUT_S, PAGE_AGAIN_S, Repeater
from tas_drivers._cellular.lab_steps import SteppedCallBox, Steps, matches
from tas_drivers._cellular.refusal import Unsupported, reason_against


class AssistedCallBox(SteppedCallBox, ABC):
    settings: AssistedSettings

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        super().__init__(settings, context)
        self._leg: Leg | None = None
        self._prepared: set[str] = set()

    @abstractmethod
    def _leg_for(self, call: Call, source: Leg | None = None) -> Leg:
        """`source` holds the call that is to move here. No I/O. Raises `Unsupported`."""

    def _before_call(self, *legs: Leg) -> None:
        """With RF off: what concerns the whole instrument."""
        return

    def open(self) -> Identity:
        # The instrument may have restarted, and lost what the operator set.
        self._prepared.clear()
        return super().open()

    def cannot_call(self, configuration: Configuration) -> str | None:
        return reason_against(lambda: list(self._procedures((configuration,))))

    def called_duty_cycle(self, configuration: Configuration) -> float:
        return self._leg_for(Call(configuration, 0.0)).duty_cycle

    def cannot_change(self, source: Configuration, target: Configuration) -> str | None:
        return reason_against(lambda: list(self._procedures((source, target))))

    def operator_steps(self, configurations: tuple[Configuration, ...], drop: bool) -> tuple[str, ...]:
        prompts: list[str] = []
        with contextlib.suppress(Unsupported):
            for leg, actions in self._procedures(configurations):
                prompts += self._prompts(leg, actions)
        return tuple(prompts)

    def connect(self, call: Call) -> float:
        leg = self._leg_for(call)
        self.make_safe()
        self._leg, self._call = leg, call
        self._before_call(leg)
        self._bring_up(leg)
        return leg.requested_w

    def request(self, power_w: float | None) -> float:
        return self._request_on(self._live_leg(), power_w)

    def change(self, call: Call) -> float:
        source = self._live_leg()
        target = self._leg_for(call, source)
        if source.row.same_radio(target.row):
            self.run(target, target.levels() + target.request())
        else:
            actions = target.move_from(source)
            if not self.is_connected():
                raise InstrumentError(f"{self.context.name}: the call was lost before it could be moved")
            self.run(target, actions + target.levels() + target.request())
        self._leg = target
        return target.requested_w

    def drop(self) -> None:
        leg = self._live_leg()
        self.release(leg)
        if self.settings.drop == "cell-off":
            self.run(leg, leg.switch(False))

    def reconnect(self) -> None:
        leg = self._live_leg()
        self.run(leg, leg.request() + (leg.switch(True) if self.settings.drop == "cell-off" else []))
        self.establish(leg, self.settings.attach_timeout_s)

    def is_connected(self) -> bool:
        return self._leg is not None and self.settled_stage(self._leg) is Stage.CONNECTED

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("it keeps the settings that it is sent", trial_in_call=self._read_all_back)
        yield Assumption("the path loss is allowed for exactly once", shown_by=("power steps",))
        yield Assumption("the signalled P-max does not cap the phone", shown_by=("level",))
        yield Assumption("a request for the maximum goes on raising the power", shown_by=("power climbs",))
        if self.settings.drop == "release":
            advice = 'Run the drop test. If it is invalid because the power does not stop, set drop = "cell-off".'
            yield Assumption("a release stops the phone's transmission", advice=advice)

    def run(self, leg: Leg, actions: Actions) -> None:
        """Settings are read back after those around them, since a later one may undo an earlier one in silence."""
        unread: dict[str, str] = {}
        leg.select()
        for action in actions:
            if isinstance(action, Set):
                self._set(action.command)
                unread |= {action.query: action.expected} if action.query else {}
            elif isinstance(action, Gap):
                self._fill(leg, action)
            else:
                self._read_back(unread)
                action()
        self._read_back(unread)

    def establish(self, leg: Leg, timeout_s: float, may_wake: bool = False) -> None:
        repeater, wake_if_due = Repeater(self.clock, PAGE_AGAIN_S), self.waker(may_wake)

        def step() -> bool:
            if (stage := leg.stage()) is Stage.ABSENT:
                wake_if_due()
            elif stage is Stage.IDLE and repeater.is_due(stage):
                self.run(leg, leg.page())
            return stage is Stage.CONNECTED

        self.wait(step, timeout_s, f"the phone to take a call on {leg.row.technology} band {leg.row.band}")

    def release(self, leg: Leg) -> None:
        if self.settled_stage(leg) is Stage.CONNECTED:
            self.run(leg, leg.release())
        self.wait(lambda: leg.stage() in (Stage.ABSENT, Stage.IDLE), CELL_TIMEOUT_S, "the call to end")

    def settled_stage(self, leg: Leg) -> Stage:
        return Stage(self.settled(leg.stage, (Stage.PASSING,)))

    def finish(self) -> None:
        """Wait until the instrument has carried out what it was sent."""
        self.query("*OPC?", CELL_TIMEOUT_S)

    def _bring_up(self, leg: Leg) -> None:
        self.run(leg, leg.set_up() + leg.levels() + leg.request())
        self.run(leg, leg.switch(True))
        with self.explained(
            "Check the cable, the path loss, the SIM's key on the instrument and that the device is on"
        ):
            self.establish(leg, self.settings.attach_timeout_s, may_wake=True)

    def _request_on(self, leg: Leg, power_w: float | None) -> float:
        leg.call = replace(leg.call, request_w=power_w)
        self.run(leg, leg.request())
        return leg.requested_w

    def _live_leg(self) -> Leg:
        self._live_call()
        assert self._leg is not None
        return self._leg

    def _procedures(self, rows: tuple[Configuration, ...]) -> Iterator[tuple[Leg, Actions]]:
        source: Leg | None = None
        for row in rows:
            leg = self._leg_for(Call(row, 0.0), source)
            if source is None:
                yield leg, leg.set_up()
            elif not source.row.same_radio(row):
                yield leg, leg.move_from(source)
            source = leg

    def _set(self, command: str) -> None:
        self.write(command)

    def _read_back(self, unread: dict[str, str]) -> None:
        for query, expected in unread.items():
            if not matches(reply := self.query(query), expected):
                raise InstrumentError(f"{self.context.name} was set to {expected}, but answers {query} with {reply}")
        unread.clear()

    def _read_all_back(self, row: Configuration) -> str:
        leg = self._live_leg()
        settings = [each for each in leg.set_up() + leg.levels() + leg.request() if isinstance(each, Set)]
        unread = {each.query: each.expected for each in settings if each.query}
        count = len(unread)
        leg.select()
        self._read_back(unread)
        return f"{count} settings were read back"

    def _lab_steps(self, leg: Leg, gap: Gap) -> Steps | None:
        commands = self.settings.commands.get(leg.row.technology) or LabCommands()
        found = getattr(commands, gap.name)
        steps: Steps | None = found.get(leg.row.modulation) if isinstance(found, dict) else found
        return steps

    def _prompt(self, leg: Leg, gap: Gap) -> str:
        key = f"{gap.name}.{leg.row.modulation}" if gap.name == "modulations" else gap.name
        return f"{gap.text[:1].upper()}{gap.text[1:]}. (The setting commands.{leg.row.technology}.{key} replaces this.)"

    def _prompts(self, leg: Leg, actions: Actions) -> Iterator[str]:
        for gap in (action for action in actions if isinstance(action, Gap)):
            if (steps := self._lab_steps(leg, gap)) is None:
                yield self._prompt(leg, gap)
            else:
                yield from (step.prompt.format(**leg.values) for step in steps if step.prompt)

    def _fill(self, leg: Leg, gap: Gap) -> None:
        steps, text = self._lab_steps(leg, gap), self._prompt(leg, gap)
        if steps:
            self.errors()
            self.run_steps(steps, leg.values)
        elif steps is None and text not in self._prepared:
            values = {name: str(value) for name, value in leg.values.items()}
            self.context.operator.ask(
                Prompt(
                    f"At {self.context.name}: {text}",
                    "call-box",
                    {"instrument": self.context.name, "step": gap.name, **values},
                )
            )
            if gap.name == "prepare":
                self._prepared.add(text)
        else:
            return
        # The lab's commands, or the operator, may have turned to another cell.
        leg.select()
