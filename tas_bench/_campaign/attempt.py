"""One attempt at one test, from opening its instruments to closing its file."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tas_bench._base.errors import Abandoned, ExplainedError, OperatorError, ScenarioError, StorageError, TasBenchError
from tas_bench._bench.opening import OpenBench
from tas_bench._campaign.headers import bare_header
from tas_bench._campaign.health import DeviceCare
from tas_bench._campaign.news import Send
from tas_bench._criteria.trace import TraceBlock
from tas_bench._measuring.acquisition import Acquisition
from tas_bench._measuring.conducted import ConductedMeasuring
from tas_bench._measuring.context import AttemptContext, Measuring
from tas_bench._measuring.sar.external import ExternalMeasuring
from tas_bench._measuring.sar.robotic import RoboticMeasuring
from tas_bench._model.device import pre_trigger_limits_nom_w
from tas_bench._model.progress import RadioReading, Reading
from tas_bench._model.record import EndStatus, Header
from tas_bench._model.summary import RunManifest
from tas_bench._observers.outcome import describe_steps
from tas_bench._scenario.live_test import LiveTest
from tas_bench._scenario.scripts import Scenario, call_script
from tas_bench._scenario.waiting import Waiting
from tas_bench._storage.retrying import StorageRetry
from tas_bench._storage.run_folder import attempt_file


@dataclass(frozen=True)
class AttemptRun:
    context: AttemptContext
    manifest: RunManifest
    bench: OpenBench
    send: Send
    make_safe: Callable[[list[str]], None]
    retry: StorageRetry
    care: DeviceCare
    is_excused: Callable[[BaseException | None], bool]
    """Whether a problem is not this test's own, so that the attempt uses up no retry."""

    def carry_out(self, script: Scenario) -> BaseException | None:
        """Run the script, and leave the instruments safe and the working file closed.

        Returns what cut the attempt short, if anything.
        """
        context, recording = self.context, self.context.recording
        measuring = self._measuring()
        actors = [*context.radios.instruments, context.equipment.control_name]
        problem = self._open([*actors, *measuring.instruments])
        path = context.folder / attempt_file(context.test.id, context.attempt)
        recording.open(path, self._header(measuring, actors), self.retry)
        recording.on_block.append(self._show)
        acquisition = Acquisition(
            context.equipment, recording, measuring.sources, [rows[0] for rows in context.radios.rows]
        )
        try:
            if problem is None:
                self._test(script, measuring, acquisition)
        except BaseException as error:
            problem = error
        with context.equipment.clock.shielded():
            acquisition.stop()
            # The RF goes off first, since a sensor's task may be waiting on a dead link.
            sensors = [source.instrument for source in measuring.sources]
            self.make_safe([name for name in (*actors, *measuring.instruments) if name not in sensors])
            acquisition.join()
            self.make_safe(sensors)
            problem = problem or recording.failure
        try:
            measuring.leave(problem)
        except KeyboardInterrupt as interrupt:
            problem = interrupt
        finally:
            with context.equipment.clock.shielded():
                status, why = _ending(problem)
                status = "interrupted" if self.is_excused(problem) else status
                recording.close(status, why, script_mistake=isinstance(problem, ScenarioError))
        return problem

    def _test(self, script: Scenario, measuring: Measuring, acquisition: Acquisition) -> None:
        context, rehearsal = self.context, self.bench.rehearsal
        self.care.begin_attempt(context.recording)
        context.director.ensure_tas_on()
        context.director.prepare(context.test, context.rows, self.manifest.rulebook, measuring.prepare)
        acquisition.start()
        waiting = Waiting(context, acquisition)
        if rehearsal:
            rehearsal.recording_started(context.test.id, context.attempt)
            waiting.checks.append(self._raise_phones_trouble)
        try:
            call_script(script, LiveTest(context, measuring, acquisition, waiting))
        finally:
            context.equipment.clock._raise_if_stopped()  # Whatever the script has made of the interrupt.
        acquisition.stop()
        acquisition.join()
        waiting.look(at_the_call=True)
        context.radios.hang_up()
        if in_force := context.director.wanted_set:
            context.director.confirm(in_force)
        measuring.finish()
        self.care.end_attempt(context.recording)

    def _raise_phones_trouble(self) -> None:
        if self.bench.rehearsal and (trouble := self.bench.rehearsal.trouble()):
            raise ExplainedError(f"{trouble}. {describe_steps(self.context.recording.timeline.events)}")

    def _measuring(self) -> Measuring:
        if self.context.test.measurement == "sar":
            setup = self.context.equipment.bench.sar
            assert setup is not None
            return (ExternalMeasuring if setup.external else RoboticMeasuring)(self.context, setup)
        return ConductedMeasuring(self.context)

    def _open(self, names: list[str]) -> BaseException | None:
        try:
            for name in names:
                self.context.equipment.open(name)
        except Exception as error:
            return error
        return None

    def _header(self, measuring: Measuring, actors: list[str]) -> Header:
        context, equipment = self.context, self.context.equipment
        instruments = tuple(equipment.record_of(name) for name in (*actors, *measuring.instruments))
        header = bare_header(self.manifest, context.test, context.attempt, equipment.clock.utc_now())
        # A test that roams makes switches that no proximity sensor would, between bands or antennas.
        changes = (change for rows in context.radios.rows for change in header.course.changes(rows))
        roams = bool(header.course.provocations)
        conducted_rows = context.rows if context.test.measurement == "conducted" else ()
        return header.model_copy(
            update={
                "simulated": header.simulated or any(each.simulated for each in equipment.identities.values()),
                "channels": tuple(measuring.channels),
                "instruments": instruments,
                "base_station_loss_db": {row.name: measuring.base_station_loss_db(row) for row in conducted_rows},
                "pre_trigger_limit_nom_w": pre_trigger_limits_nom_w(context.device, changes, state_alone=roams),
            }
        )

    def _show(self, block: TraceBlock) -> None:
        context, figures = self.context, self.context.recording.figures
        time_s, radios = float(block.edges_s[-1]), tuple(map(_reading_of, block.radios))
        test_left_s = max(context.test.estimated_duration_s + block.timeline.events[0].time_s - time_s, 0.0)
        over_limit_s = block.edges_s[1:][block.rolling_ratio > 1]
        reading = Reading(
            time_s=time_s,
            level=radios[0].level,
            peak_level=radios[0].peak_level,
            requested_level=radios[0].requested_level,
            limit_level=radios[0].limit_level,
            radios=radios if len(radios) > 1 else (),
            rolling_ratio=float(block.rolling_ratio[-1]),
            windows=radios[0].windows,
            over_limit_s=float(over_limit_s[0]) if len(over_limit_s) else None,
            max_ratio=figures.measured,
            failed=figures.failed,
            test_left_s=test_left_s,
            run_left_s=test_left_s,
        )
        self.send(reading)


def _reading_of(block: TraceBlock) -> RadioReading:
    requested = block.timeline.latest_request_w * block.timeline.level_per_w
    return RadioReading(
        name=block.timeline.header.radios[0].name,
        level=float(block.level @ np.diff(block.edges_s)) / max(float(block.edges_s[-1] - block.edges_s[0]), 1e-9),
        peak_level=float(block.level.max()),
        requested_level=requested if requested > 0 else None,
        limit_level=float(block.limit[-1]),
        rolling_ratio=float(block.rolling_ratio[-1]),
        windows={window_s: float(ratios[-1]) for window_s, ratios in block.exposures.by_window.items()},
    )


def _ending(problem: BaseException | None) -> tuple[EndStatus, str]:
    if problem is None:
        return "completed", ""
    if isinstance(problem, Abandoned):
        return "abandoned", str(problem)
    if isinstance(problem, KeyboardInterrupt):
        return "interrupted", ""
    if isinstance(problem, OperatorError | StorageError):
        return "interrupted", str(problem)
    if isinstance(problem, TasBenchError):
        return "error", str(problem)
    frame = traceback.extract_tb(problem.__traceback__)[-1]
    return "error", f"{type(problem).__name__}: {problem} ({Path(frame.filename).name}, line {frame.lineno})"
