"""A carrier on a call box of which only some commands are known. The lab or its operator does the rest."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from tas_bench.driver import Assumption, Call, InstrumentError, Prompt, w_to_dbm
from tas_drivers._cellular import Unsupported
from tas_drivers._cellular.carrier import Carrier, Stage
from tas_drivers._cellular.lab_steps import AssistedSettings, LabCommands, Values, matches, run_steps
from tas_drivers._cellular.power import PowerSteps, TddPattern, frame_w, require_duty, tdd_patterns
from tas_drivers._cellular.tester import CELL_TIMEOUT_S, RadioTester

# These indexes give the same modulation in each uplink table of TS 36.213 8.6.1 that has it.
LTE_MCS = {"QPSK": 5, "16QAM": 13, "64QAM": 22, "256QAM": 28}
# In the 64QAM table of TS 38.214, with and without transform precoding.
NR_MCS = {"QPSK": 2, "16QAM": 10, "64QAM": 19}
NR_PATTERNS = tdd_patterns(5, 10)
_LOWEST_BURST_DBM = -40
_RESOLUTION_DB = 0.1


@dataclass(frozen=True)
class Set:
    """A setting. If a query for it is known, it is read back once the settings around it have been sent."""

    command: str
    query: str | None = None
    expected: str = ""


@dataclass(frozen=True)
class Gap:
    """A step with no known command: the lab's own under `name`, or else a prompt."""

    name: str
    text: str = ""
    """What the operator is to do. Without it, the step is optional."""


Action = Set | Gap | Callable[[], object]
Actions = list[Action]


class AssistedCarrier(Carrier):
    """A carrier whose procedures are lists, so that the plan reads the same steps that a run carries out."""

    sets_loss: ClassVar[bool] = False
    """If not, the levels that it asks for are those at the instrument's connector."""
    modulations: ClassVar[Sequence[str]]
    is_second: ClassVar[bool] = False

    cell = ""

    def __init__(self, box: RadioTester, settings: AssistedSettings, call: Call) -> None:
        super().__init__(box, call)
        self.settings = settings
        self.band = int(self.row.band.removeprefix("n"))
        self.loss_db = round(call.loss_db, 1)
        self.lab_commands = next(
            (commands for name, commands in settings.commands.items() if name == self.row.technology), LabCommands()
        )
        self._require_headroom(settings.signalled_p_max_dbm)
        if self.row.modulation not in self.modulations:
            raise Unsupported(f"the driver has no {self.row.technology} uplink with {self.row.modulation}")
        if self.row.duplex == "FDD":
            require_duty(self.row, 1.0, "an FDD call")

    @abstractmethod
    def set_up(self) -> Actions:
        """All but the levels, for a cell that is off."""

    @abstractmethod
    def levels(self) -> Actions:
        """What depends on the path loss, other than the power request."""

    @abstractmethod
    def power(self, level_dbm: str, maximum: bool) -> Actions:
        """The power request. `level_dbm` is the target of the closed loop, or the level to expect at the maximum."""

    @abstractmethod
    def switch(self, on: bool) -> Actions: ...

    @abstractmethod
    def paging(self) -> Actions: ...

    @abstractmethod
    def release(self) -> Actions: ...

    @abstractmethod
    def hand_over_from(self, source: "AssistedCarrier") -> Actions:
        """What brings the live call here, all but its levels. Raises `Unsupported`."""

    def select(self) -> None:
        """Make the commands that follow reach this cell."""

    def start(self) -> None:
        self.run(self.set_up() + self.levels() + self.power_request())
        self.run(self.switch(True))

    def send_request(self) -> None:
        self.run(self.power_request())

    def send_levels(self) -> None:
        self.run(self.levels() + self.power_request())

    def page(self, state: str) -> None:
        self.run(self.paging())

    def drop(self) -> None:
        if self.is_connected():
            self.run(self.release())
        ends = (Stage.ABSENT, Stage.IDLE)
        self.box.wait(lambda: self.stage(self.state()) in ends, CELL_TIMEOUT_S, "the call to end")
        if self.settings.drop == "cell-off" and not self.is_second:
            self.run(self.switch(False))

    def reconnect(self) -> None:
        self.send_request()
        if self.settings.drop == "cell-off" and not self.is_second:
            self.run(self.switch(True))
        self.establish(self.settings.handover_timeout_s if self.is_second else self.settings.attach_timeout_s)

    def check_move_from(self, source: "AssistedCarrier") -> None:
        self.hand_over_from(source)

    def move_from(self, source: "AssistedCarrier") -> None:
        self.run(self.hand_over_from(source) + self.levels() + self.power_request())

    def prompts(self, source: "AssistedCarrier | None") -> Iterator[str]:
        if source is not None and source.row.same_radio(self.row):
            return
        for action in self.set_up() if source is None else self.hand_over_from(source):
            if not isinstance(action, Gap):
                continue
            if (steps := self.lab_commands.steps_for(action.name, self.row.modulation)) is None:
                yield self._prompt(action)
            else:
                yield from (step.prompt.format(**self._values()) for step in steps if step.prompt)

    def power_request(self) -> Actions:
        if (power_w := self.call.request_w) is None:
            self.requested_w = self.row.p_max_nom_w
            burst_dbm = w_to_dbm(self.requested_w / self.duty_cycle)
        else:
            lowest_dbm = max(_LOWEST_BURST_DBM, self.settings.lowest_input_dbm + self.loss_db)
            steps = PowerSteps(lowest_dbm, 33, max(self.settings.power_step_db, _RESOLUTION_DB))
            burst_dbm = round(steps.nearest_dbm(power_w, self.duty_cycle), 1)
            self.requested_w = frame_w(burst_dbm, self.duty_cycle)
        return self.power(f"{burst_dbm - (0 if self.sets_loss else self.loss_db):.1f}", power_w is None)

    def hand_over_by_lab(self, source: Carrier, where: str) -> Gap:
        if source.row.technology != self.row.technology:
            kind = "technology"
        else:
            kind = "band" if source.row.duplex == self.row.duplex else "duplex"
        return Gap(f"change_{kind}", f"hand the call over to {where}")

    def run(self, actions: Actions) -> None:
        """Carry out a procedure. A setting is read back after those around it, which may undo it in silence."""
        unread: dict[str, str] = {}
        self.select()
        for action in actions:
            if isinstance(action, Set):
                self.box.write_setting(action.command)
                unread |= {action.query: action.expected} if action.query else {}
            elif isinstance(action, Gap):
                self._fill(action)
            else:
                self._read_back(unread)
                unread.clear()
                action()
        self._read_back(unread)

    def finish(self) -> None:
        """Wait until the instrument has carried out what it was sent."""
        self.box.query("*OPC?", CELL_TIMEOUT_S)

    def read_all_back(self) -> str:
        actions = self.set_up() + self.levels() + self.power_request()
        expected = {each.query: each.expected for each in actions if isinstance(each, Set) and each.query}
        self.select()
        self._read_back(expected)
        return f"{len(expected)} settings were read back"

    def _read_back(self, replies: dict[str, str]) -> None:
        name = self.box.context.name
        for query, expected in replies.items():
            if not matches(reply := self.box.query(query), expected):
                raise InstrumentError(f"{name} was set to {expected}, but answers {query} with {reply}")

    def _values(self) -> Values:
        row, channel, pattern = self.row, self.channel, self.nr_pattern or TddPattern(0.0, 0)
        return {
            "technology": row.technology, "band": self.band, "duplex": row.duplex, "modulation": row.modulation,
            "uplink_channel": channel.uplink, "downlink_channel": channel.downlink, "uplink_mhz": channel.uplink_mhz,
            "bandwidth_mhz": self.bandwidth_mhz, "resource_blocks": self.blocks, "cell": self.cell,
            "p_max_dbm": self.settings.signalled_p_max_dbm, "tdd_period_ms": pattern.period_ms,
            "uplink_slots": pattern.uplink_slots, "first_resource_block": self.first_block,
        }  # fmt: skip

    def _prompt(self, gap: Gap) -> str:
        key = f"commands.{self.row.technology}.{gap.name}"
        if gap.name == "modulations":
            key += f".{self.row.modulation}"
        return f"{gap.text[:1].upper()}{gap.text[1:]}. (The setting {key} replaces this.)"

    def _fill(self, gap: Gap) -> None:
        box, name, cell = self.box, self.box.context.name, f"{self.row.technology} {self.cell}"
        steps, text = self.lab_commands.steps_for(gap.name, self.row.modulation), self._prompt(gap)
        if steps:
            box.errors()
            run_steps(box, steps, self._values())
        elif steps is None and text != box.prompts_done.get(cell):
            values = {"instrument": name, "step": gap.name} | {key: str(each) for key, each in self._values().items()}
            box.context.operator.ask(Prompt(f"At {name}: {text}", "call-box", values))
            if gap.name == "prepare":
                box.prompts_done[cell] = text
        else:
            return
        # The lab's commands, or the operator, may have turned to another cell.
        self.select()


def common_assumptions(settings: AssistedSettings, live: Callable[[], AssistedCarrier]) -> Iterator[Assumption]:
    yield Assumption("it keeps the settings that it is sent", trial_in_call=lambda row: live().read_all_back())
    yield Assumption("the path loss is allowed for exactly once", shown_by=("power steps",))
    yield Assumption("the signalled P-max does not cap the phone", shown_by=("level",))
    yield Assumption("a request for the maximum goes on raising the power", shown_by=("power climbs",))
    if settings.drop == "release":
        advice = 'Run the drop test. If it is invalid because the power does not stop, set drop = "cell-off".'
        yield Assumption("a release stops the phone's transmission", advice=advice)
