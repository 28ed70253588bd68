"""One verdict, and the stored samples behind it."""

from dataclasses import dataclass, field, fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable
from tas_bench._criteria.judge import judge
from tas_bench._criteria.trace import trace
from tas_bench._model import record
from tas_bench._model.base import Measurement, Verdict
from tas_bench._model.plan import PlannedTest
from tas_bench._model.roles import Floats
from tas_bench._scenario.own_criteria import Samples, samples_in
from tas_bench._storage.attempt_reader import open_attempt

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FileName = str | PathLike[str]
_NOTEBOOK_DPI = 130


@dataclass(frozen=True, repr=False)
class Judgement:
    """A verdict and its grounds. It is true only for a pass."""

    file: Path
    verdict: Verdict
    max_ratio: float | None
    """The largest exposure, which is the rolling mean over its limit. None with no complete window."""
    margin_db: float | None
    """How far `max_ratio` lies under 1."""
    reasons: tuple[str, ...]
    """Why the verdict is not `pass`."""
    warnings: tuple[str, ...]
    """Remarks that do not change the verdict."""
    simulated: bool
    findings: tuple[record.Finding, ...] = field(default=(), kw_only=True, hash=False)
    """Each reason, warning and note, with its `code`, `effect`, `text` and `numbers`."""

    def __bool__(self) -> bool:
        return self.verdict is Verdict.PASS

    def __repr__(self) -> str:
        facts = [f"{self.verdict.upper()} {self._title()}{' (simulated)' if self.simulated else ''}"]
        if self.max_ratio is not None and self.margin_db is not None:
            facts.append(f"max ratio {self.max_ratio:.4f}, margin {self.margin_db:+.2f} dB")
        remarks = [*self.reasons, *(f"Warning: {warning}" for warning in self.warnings)]
        return printable("\n    ".join([": ".join(facts), *remarks]))

    def _title(self) -> str:
        return self.file.name


@dataclass(frozen=True, repr=False)
class Result(Judgement):
    """One attempt at one test. Its samples stay in `file` until they are asked for."""

    id: str
    kind: str
    measurement: Measurement
    configurations: tuple[str, ...]
    radios: dict[str, float | None] = field(default_factory=dict, hash=False)
    """In a test of two radios: the `max_ratio` of each alone, by its configuration."""
    parameter_set: str | None = None

    def samples(self, radio: str | None = None) -> Samples:
        """The trace as it was judged, with all ports together. Gaps are left out.

        With two radios, the powers are the first's and `rolling_ratio` is that of both. `radio` gives one alone.
        """
        with open_attempt(self.file) as attempt:
            names = [each.name for each in attempt.header.radios]
            if radio is not None and radio not in names:
                raise InputError(f"{self.id} has no radio {radio!r}; it has {' and '.join(names)}")
            parts = [samples_in(block.radios[names.index(radio)] if radio else block) for block in trace(attempt)]
        return Samples(*(_joined([getattr(part, column.name) for part in parts]) for column in fields(Samples)))

    def channels(self) -> dict[str, tuple[Floats, Floats]]:
        """Times and values as stored: watts by antenna, or point SAR in W/kg under "sar"."""
        with open_attempt(self.file) as attempt:
            blocks = {channel.name: list(attempt.blocks(channel.name)) for channel in attempt.header.channels}
        return {
            name: (_joined([time_s for time_s, _ in parts]), _joined([values for _, values in parts]))
            for name, parts in blocks.items()
        }

    def events(self) -> list[dict[str, Any]]:
        """Requests, switches, markers and the rest of the journal. Each has `time_s` and `event`."""
        with open_attempt(self.file) as attempt:
            return [event.model_dump() for event in attempt.events]

    def plot(self, file: FileName | None = None) -> "Figure":
        """The report's plot of this test, also saved if `file` names a PNG, SVG or PDF."""
        from tas_bench import _plot
        from tas_bench._plot.to_figure import render

        with open_attempt(self.file) as attempt:
            figure = _plot.draw_trace(_plot.plot_of_attempt(attempt, attempt.result))
        if file is not None:
            _plot.save_figure(figure, Path(file))
        # A notebook shows a bare figure as text until pyplot has been used.
        vars(figure)["_repr_png_"] = partial(render, figure, "png", _NOTEBOOK_DPI)
        return figure

    def _title(self) -> str:
        return self.id


def open_result(file: FileName) -> Result:
    """Open one attempt's HDF5 file. One that was never finished is judged on what it holds."""
    with open_attempt(Path(file)) as attempt:
        return result_of(Path(file), attempt.header.test, attempt.result or judge(attempt), attempt.header.simulated)


def result_of(file: Path, test: PlannedTest, result: record.Ruling, simulated: bool) -> Result:
    return Result(
        **vars(judgement_of(file, result, simulated)),
        id=test.id,
        kind=test.kind,
        measurement=test.measurement,
        configurations=test.configurations,
        parameter_set=test.parameter_set,
        radios={radio.name: radio.max_ratio for radio in result.radios},
    )


def judgement_of(file: Path, result: record.Ruling, simulated: bool) -> Judgement:
    return Judgement(
        file.absolute(),
        result.verdict,
        result.max_ratio,
        result.margin_db,
        result.reasons,
        result.warnings,
        simulated,
        findings=result.findings,
    )


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate(parts) if parts else np.empty(0)
