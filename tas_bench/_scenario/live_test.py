"""What a scenario can do. Recording, judging and clean-up happen around it."""

import math
from typing import NoReturn

from tas_bench._base.errors import Abandoned, ScenarioError
from tas_bench._base.units import Power, db_to_ratio, watts
from tas_bench._measuring.acquisition import Acquisition
from tas_bench._measuring.context import AttemptContext, Measuring
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import USUAL_RESERVE_MARGIN_DB, Device
from tas_bench._model.roles import Prompt
from tas_bench._scenario.calling import QUIET_REQUEST_W, Calling
from tas_bench._scenario.live_radio import LiveRadio, name_of, seconds
from tas_bench._scenario.sequence import draw_sequence
from tas_bench._scenario.waiting import Waiting


class LiveTest(LiveRadio):
    """One running test. It starts with a known history, in its first configuration, with no call up.

    In a test of several radios, the steps that it shares with `LiveRadio` act on the first.
    """

    __slots__ = ("_context", "_sequences")

    def __init__(self, context: AttemptContext, measuring: Measuring, acquisition: Acquisition, waiting: Waiting):
        super().__init__(Calling(context, measuring, acquisition, waiting), 0, [])
        self._context = context
        self._sequences = 0

    def __repr__(self) -> str:
        return f"<test {self._context.test.id}, on {self.configuration.name} at {self._recording.now_s():.1f} s>"

    @property
    def device(self) -> Device:
        """The device under test, as if it had only the parameter set with which the test began."""
        return self._context.device

    @property
    def parameter_sets(self) -> tuple[str, ...]:
        """The names of all the device file's parameter sets."""
        return tuple(each.name for each in self._context.director.parameter_sets)

    @property
    def configurations(self) -> tuple[Configuration, ...]:
        """The configurations of this test, in order."""
        return self._context.rows

    @property
    def window_s(self) -> float:
        """The procedure's averaging time for the configuration in force. With several radios, the longest."""
        return self._recording.timeline.window_s

    @property
    def seed(self) -> int:
        """A number for the scenario's own random choices. It follows from the run's seed, and a retry gets the same."""
        return self._context.seed

    @property
    def elapsed_s(self) -> float:
        """The time since the recording started."""
        return self._waiting.now_s()

    @property
    def rolling_ratio(self) -> float:
        """The latest exposure, of all radios together. With one window, that is the rolling mean over its limit."""
        return self._latest_ratios()[0]

    def radio(self, which: Configuration | str) -> LiveRadio:
        """One of the radios that send together, by any of its configurations.

        The first request brings all of them up, the others at 0 dBm.
        """
        radios = self._context.radios
        names = [[row.name for row in rows] for rows in (radios.rows if len(radios) > 1 else [self._calling.rows])]
        for number, own in enumerate(names):
            if name_of(which) in own:
                return LiveRadio(self._calling, number, self._criteria)
        advice = "" if names[1:] else ". For several at once, write @scenario(configurations=[...], together=True)"
        raise ScenarioError(f"radio() takes {' or '.join(own[0] for own in names)}, not {name_of(which)!r}{advice}")

    def connect(self) -> None:
        """Bring the call up at 0 dBm. The first request does this by itself, at its own power."""
        if not self._waiting.on_air:
            self.request(watts(QUIET_REQUEST_W))

    def hold(self, duration_s: float) -> None:
        """Change nothing for this long."""
        self._waiting.wait(seconds("hold", duration_s))

    def wait_for_steady_state(self) -> bool:
        """Wait until the bench's rule is met. If it never is, this returns False and the test cannot pass."""
        self._calling.require_call("wait_for_steady_state")
        return self._waiting.for_steady_state(self._calling.changed_s)

    def wait_for_end_of_burst(self, *, within_s: float | None = None) -> bool:
        """Wait until the next high-power burst ends. False if a window, or `within_s`, goes by without one."""
        self._calling.require_call("wait_for_end_of_burst")
        return self._waiting.for_end_of_burst(None if within_s is None else seconds("wait_for_end_of_burst", within_s))

    def apply_parameters(self, name: str) -> None:
        """Put another of the device file's parameter sets in force, now. The steps must not end a call that is up."""
        if name not in (names := self.parameter_sets):
            known = (
                f"takes {' or '.join(names)}, not {name!r}" if names else "needs [[parameter_sets]] in the device file"
            )
            raise ScenarioError(f"apply_parameters() {known}")
        self._calling.apply_parameters(name)

    def restart(self, *, at_once: bool = False) -> None:
        """Restart the device, at the end of the next burst unless `at_once`, while the recording goes on.

        Every radio comes back in its configuration, with its request. Exposure from before the restart still counts.
        """
        self._calling.restart(at_once)

    def random_sequence(self) -> list[tuple[Power, float]]:
        """150 powers and durations by equations 7 and 8, drawn from the test's own seed, and stored."""
        steps = draw_sequence(
            self.configuration.p_max_nom_w, self.configuration.p_limit_nom_w, self._context.seed + self._sequences
        )
        self._sequences += 1
        p_req_w, t_req_s = zip(*steps, strict=True)
        self._recording.add(record.SequenceDrawn(time_s=self.elapsed_s, p_req_w=p_req_w, t_req_s=t_req_s))
        return [(watts(power_w), duration_s) for power_w, duration_s in steps]

    def follow_stages(self) -> None:
        """Make the requests, switches and drops that the procedure lists as this kind's stages."""
        header = self._recording.timeline.header
        if not header.course.stages:
            raise ScenarioError(f"follow_stages() needs stages, and the procedure lists none for {header.test.kind}")
        rows = self.configurations
        levels = self._note_levels()
        for stage, index, length_s in header.course.timed_stages([header.window_s(row) for row in rows]):
            if stage.change == "switch":
                self.switch(rows[index], at_once=stage.at_once)
                levels = self._note_levels()
            elif stage.change == "drop":
                self.drop(outage_s=stage.outage_s, at_once=stage.at_once)
            elif (power_w := levels.request_w(stage)) < self.configuration.p_max_nom_w:
                self.request(watts(power_w))
            else:
                self.request_maximum()
            self._waiting.wait(length_s)
            # Over the air, a power is known only by the reference, which is taken at the nominal limit.
            if stage.measures_limit and not self._recording.timeline.is_sar:
                levels = self._note_levels(self.mean_power(header.window_s(self.configuration)).watts)

    def mark(self, text: str) -> None:
        """Put a marker in the file and on the plot."""
        self._recording.note("marker", str(text))

    def ask(self, text: str) -> str:
        """Wait for the operator, while the recording goes on. Returns what they typed."""
        return self._context.equipment.operator.ask(Prompt(str(text)))

    def _note_levels(self, sustained_w: float = math.nan) -> record.StageLevels:
        """The levels of the stages that follow, from the device's measured P_max and P_limit."""
        row, margin_db = self.configuration, self.device.tas.given_reserve_margin_db
        checks = self._recording.timeline.of(record.LevelCheck)
        maximum_w = next((check.measured_w for check in checks if check.configuration == row.name), None)
        # A load is a share of the table's airtime, whatever power the unit sends in it.
        followed_w = maximum_w if row.radio == "cellular" else None
        limit_w = row.p_limit_nom_w
        if sustained_w > 0:
            # A phone that is far off its limit must not weaken its own test.
            limit_w = min(max(sustained_w, limit_w / db_to_ratio(row.tolerance_db)), row.p_limit_w)
        levels = record.StageLevels(
            time_s=self._recording.now_s(),
            p_max_w=followed_w or row.p_max_nom_w,
            p_limit_w=limit_w,
            reserve_margin_db=USUAL_RESERVE_MARGIN_DB if margin_db is None else margin_db,
            measured_p_max_w=maximum_w,
            measured_p_limit_w=sustained_w if sustained_w > 0 else None,
        )
        self._recording.add(levels)
        return levels

    def _finish(self) -> None:
        """After the scenario: a criterion that was never checked must not pass for one that held."""
        for criterion in self._criteria:
            criterion.raise_if_unchecked()

    def _fail(self, text: str) -> NoReturn:
        self._recording.add(record.CriterionBroken(time_s=self._recording.now_s(), text=text))
        raise Abandoned("The scenario stopped there.")
