"""Steps a to d of 6.2.1.2 with a SAR system that only its vendor's software can drive.

One recording holds both references, the test, and the power steps by which it is put on the bench's clock.
"""

import contextlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from tas_bench._base.errors import Abandoned, InputError
from tas_bench._measuring.acquisition import Source
from tas_bench._measuring.context import AttemptContext
from tas_bench._measuring.sar.air import AirLink, ReferenceSamples
from tas_bench._measuring.sar.alignment import AlignmentError, Mark, clock_offset_s, draw_step_lengths_s
from tas_bench._measuring.sar.reference import reference_request_w
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Floats, Prompt, SampleBlock
from tas_bench._model.sar_setup import SarSetup

_Span = tuple[float, float]
_TRIES = 3
_LOW_STEP = 0.1
_MOST_DECIMALS = 9


@dataclass(frozen=True)
class _Stage:
    """When one reference and its power steps were sent, on the bench's clock."""

    at_maximum_s: _Span
    at_request_s: _Span
    requested_w: float
    mark: Mark


class ExternalMeasuring:
    sources: tuple[Source, ...] = ()
    _before: _Stage
    _quiet_s: _Span

    def __init__(self, context: AttemptContext, setup: SarSetup) -> None:
        assert setup.external is not None
        self._context, self._setup, self._row = context, setup, context.rows[0]
        self._clock = context.equipment.clock
        self._air = AirLink(context, setup)
        self._system = context.equipment.sar_systems[setup.external]
        self._random = np.random.default_rng([context.seed, context.attempt])
        self.instruments = [setup.external]
        self.channels = [self._air.channel(setup.external, self._system.interval_s())]

    def base_station_loss_db(self, row: Configuration) -> float:
        return self._air.loss_db

    def prepare(self) -> None:
        self._air.require_scale()
        known_db = self._context.remembered.link_losses_db.pop(self._row.name, None)
        if known_db is not None:
            self._air.loss_db = known_db
        with self._air.tas_off():
            if known_db is None:
                self._ask("sar-approach", f"Put the probe near the hot spot of {self._row.antenna}, and show its SAR.")
            if known_db is None or self._context.control.takes_loads:
                self._air.find_loss(self._typed_reading)
            if known_db is None:
                self._air.request_limit()
                self._ask(
                    "sar-scan", "The device is at P_limit,nom. Run an area scan, and leave the probe on its peak."
                )
            self._ask(
                "sar-record",
                f"With the probe on the peak, start recording SAR against time for {self._context.test.id}. "
                "Let it run until you are asked for the export.",
            )
            self._before = self._stage()
        self._clock.sleep(self._setup.settle_s)
        self._quiet_s = self._hold()

    def finish(self) -> None:
        recording = self._context.recording
        with self._air.tas_off():
            after = self._stage()
        try:
            self._take_in(self._aligned_export(after), after)
        except Abandoned as problem:
            recording.found("spoiled", "sar-import-refused", str(problem))
            raise

    def leave(self, problem: BaseException | None) -> None:
        pass

    def _stage(self) -> _Stage:
        self._air.request(None)
        at_maximum_s = self._hold()
        requested_w = self._air.request_limit()
        at_request_s = self._hold()
        high_w, edges_s = reference_request_w(self._row), []
        for index, length_s in enumerate(draw_step_lengths_s(self._random, self._setup.alignment_s)):
            self._context.control.request(high_w if index % 2 else high_w * _LOW_STEP)
            edges_s.append(self._clock.now_s())
            self._clock.sleep(length_s)
        return _Stage(at_maximum_s, at_request_s, requested_w, Mark((*edges_s, self._clock.now_s())))

    def _hold(self) -> _Span:
        """The span stays inside the hold however the clocks are in doubt."""
        doubt_s = self._setup.alignment_s + self._system.interval_s()
        length_s = max(self._setup.reference_s, 4 * self._system.interval_s())
        start_s = self._clock.now_s() + doubt_s
        self._clock.sleep(length_s + 2 * doubt_s)
        return start_s, start_s + length_s

    def _aligned_export(self, after: _Stage) -> SampleBlock:
        """A slip at the keyboard must not cost the test, so the operator is asked again."""
        recording, problem = self._context.recording, ""
        text = "Stop the recording, export it, and type the file's path."
        for _ in range(_TRIES):
            if not (answer := self._ask("sar-export", f"{problem} {text}".strip()).strip("\"' ")):
                problem = problem or "No recording was imported."
                continue
            try:
                block = self._system.read_export(Path(answer))
                marks = (self._before.mark, after.mark)
                offset_s = clock_offset_s(block.time_s, block.values, *marks, self._setup.alignment_s)
            except InputError as error:
                problem = f"The recording cannot be read: {str(error).rstrip('.')}."
            except AlignmentError as error:
                problem = f"The alignment of {answer} is in doubt: {error}{'' if str(error)[-1] == '?' else '.'}"
            else:
                zero_s = offset_s + self._clock.now_s() - recording.now_s()
                recording.note("info", f"Imported {answer}. The test starts at {zero_s:.2f} s on that file's clock.")
                if block.trouble:
                    recording.found("warning", "file-read", f"{answer}: {block.trouble}")
                return SampleBlock(block.time_s - offset_s, block.values)
        raise Abandoned(problem)

    def _take_in(self, block: SampleBlock, after: _Stage) -> None:
        context, recording = self._context, self._context.recording

        def during(span_s: _Span) -> Floats:
            values = block.values[slice(*block.time_s.searchsorted(span_s))]
            if len(values) < (span_s[1] - span_s[0]) / self._system.interval_s() / 2:
                raise Abandoned(
                    "The recording lacks a part of its references. Start it when asked, and never pause it."
                )
            return values

        # Taken about zero, so that an offset counts as noise.
        noise_w_per_kg = max(math.sqrt(np.mean(during(self._quiet_s) ** 2)), _last_digit(block.values) / 2)
        origin_s = self._clock.now_s() - recording.now_s()

        def store(phase: Literal["before", "after"], stage: _Stage) -> record.SarReference:
            samples = ReferenceSamples(during(stage.at_maximum_s), during(stage.at_request_s), stage.requested_w)
            return self._air.store_reference(phase, stage.at_request_s[1] - origin_s, samples, noise_w_per_kg)

        try:
            before = store("before", self._before)
        finally:
            # The samples are kept even against a reference that is no good.
            if recording.timeline.reference:
                recording.add_samples(0, block.time_s, block.values)
                recording.catch_up()
        repeated = store("after", after)
        drift = repeated.reading_w_per_kg / before.reading_w_per_kg
        if abs(drift - 1) * 100 <= context.equipment.bench.rules.sar_drift_percent:
            context.remembered.link_losses_db[self._row.name] = self._air.loss_db

    def _typed_reading(self) -> float:
        text = "Type the SAR that it shows now, in W/kg."
        for _ in range(_TRIES):
            answer = self._ask("sar-read", text)
            with contextlib.suppress(ValueError):
                if 0 <= (value := float(answer.replace(",", "."))) < math.inf:
                    return value
            text = f"{answer!r} is not a SAR. Type the SAR that it shows now, such as 1.25."
        raise Abandoned("No SAR reading was typed, so the link's loss could not be found.")

    def _ask(self, action: str, text: str) -> str:
        return self._context.equipment.operator.ask(Prompt(text, action))


def _last_digit(values: Floats) -> float:
    """An export rounded to a few decimals shows no noise, but is no better for that."""
    steps = (10.0**-decimals for decimals in range(_MOST_DECIMALS))
    return next((step for step in steps if np.allclose(values / step, np.round(values / step), 0, 1e-4)), 0.0)
