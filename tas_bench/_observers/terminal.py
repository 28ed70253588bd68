"""A run on standard error: a live view on a terminal, and plain lines anywhere else."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO, cast

from rich.console import Console, ConsoleDimensions, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from tas_bench._base.clock import Clock, RealClock
from tas_bench._base.console import UnblockedStream
from tas_bench._base.units import w_to_dbm
from tas_bench._base.windows import turn_escape_codes_on
from tas_bench._base.wording import counted, describe_duration, printable
from tas_bench._model.base import Verdict
from tas_bench._model.plan import PlannedTest
from tas_bench._model.progress import RadioReading, Reading, RunObserver
from tas_bench._model.record import CriterionBroken, Event, Ruling
from tas_bench._model.rules import WINDOW_S
from tas_bench._model.summary import AttemptSummary, RunManifest, Summary
from tas_bench._observers.outcome import advice_if_unsafe, describe_milestone, describe_trouble, headline, tally

_STYLES = {
    Verdict.PASS: "green",
    Verdict.FAIL: "bold red",
    Verdict.INVALID: "yellow",
    Verdict.ERROR: "bold magenta",
}
_PLAIN_LINE_WALL_S = 60.0
_MOST_TROUBLE_LINES = 5
_SILENCE_W = 1e-9


class _Console(Console):
    _last_size = ConsoleDimensions(80, 25)

    def on_broken_pipe(self) -> None:
        """Fall silent. Rich would exit with 1, which ends the run and says that the phone failed."""
        self.quiet = True

    @property
    def is_behind(self) -> bool:
        return isinstance(file := cast(object, self.file), UnblockedStream) and file.is_behind

    @property
    def size(self) -> ConsoleDimensions:
        """The last known size. On Windows even this question waits behind a write that waits."""
        if self.is_terminal and not self.is_behind:
            self._last_size = super().size
        return self._last_size

    @size.setter
    def size(self, size: tuple[int, int]) -> None:
        self._last_size = ConsoleDimensions(*size)


class _Live(Live):
    def refresh(self) -> None:
        """Draw, unless the terminal is paused. It would be sent a night of old pictures."""
        if not cast(_Console, self.console).is_behind:
            super().refresh()


def terminal_observer(stream: TextIO | None = None, clock: Clock | None = None, *, brief: bool = False) -> RunObserver:
    """The display that suits a stream.

    With no stream it follows `sys.stderr`, which a run replaces by one that never blocks.

    Where there is no terminal, `brief` keeps each test's result and leaves out its progress.
    """
    is_terminal = bool((shown := stream or sys.stderr) and shown.isatty()) and turn_escape_codes_on()
    console = _Console(
        file=stream, stderr=True, force_terminal=is_terminal, force_jupyter=False, legacy_windows=False, highlight=False
    )
    if console.is_terminal and not console.is_dumb_terminal:
        return _LiveView(console)
    return _Lines(console) if brief else _PlainLines(console, clock or RealClock())


class QuietTerminal(RunObserver):
    """Shows nothing but a bench that may not be safe, which an interrupted run could tell in no other way."""

    _bench_file: str | None = None

    def run_started(self, folder: Path, manifest: RunManifest, summary: Summary) -> None:
        self._bench_file = next(iter(manifest.bench.sources), None)

    def run_finished(self, summary: Summary) -> None:
        for line in _unsafe_lines(summary, self._bench_file):
            print(printable(line), file=sys.stderr)


class _Lines(RunObserver):
    """The lines that stay on the screen or in the log."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._folder = Path()
        self._bench_file: str | None = None
        self._total = 0
        self._verdicts: dict[str, Verdict] = {}
        self._test: PlannedTest | None = None
        self._title = "Starting"
        self._latest: Reading | None = None
        self._run_left_s = 0.0
        self._failed = False
        self._trouble_count = 0

    def run_started(self, folder: Path, manifest: RunManifest, summary: Summary) -> None:
        self._folder, self._total = folder, len(manifest.chosen)
        self._bench_file = next(iter(manifest.bench.sources), None)
        self._verdicts = {test.id: test.verdict for test in summary.tests}
        bench = "a simulated bench" if summary.simulated else manifest.bench.name
        self._say(f"{summary.device_name}: {counted(self._total, 'test')} on {bench}, seed {summary.seed}", "bold")
        if manifest.rulebook.based_on or manifest.rulebook.basis:
            windows = manifest.rulebook.describe_windows(manifest.device.configurations)
            self._say(f"Procedure: {manifest.rulebook.title}. The window is {windows}.")
        if self._verdicts:
            self._say(f"Resuming with {tally(self._verdicts.values())}")
        if manifest.plan.reference:
            self._say(f"The reference covers {counted(len(manifest.plan.covered), 'other test')}.")
            for difference in manifest.plan.differences[:_MOST_TROUBLE_LINES]:
                self._say(f"  {difference}")
        for warning in (*manifest.plan.warnings, *manifest.plan.blind_spots):
            self._say(f"Warning: {warning}", "yellow")

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None:
        number = len(self._verdicts) + (test.id not in self._verdicts)
        self._title = f"[{number}/{self._total}] {test.id}" + (f", attempt {attempt}" if attempt > 1 else "")
        self._test, self._latest, self._run_left_s = test, None, run_left_s
        self._failed, self._trouble_count = False, 0

    def reading(self, reading: Reading) -> None:
        self._latest = reading
        if reading.failed and not self._failed:
            self._show_failure(reading.time_s, f"the rolling mean is {reading.max_ratio:.4f} times its limit")

    def event(self, event: Event) -> None:
        if isinstance(event, CriterionBroken):
            if not self._failed:
                self._show_failure(event.time_s, event.text.rstrip("."))
        elif trouble := describe_trouble(event):
            self._trouble_count += 1
            if self._trouble_count <= _MOST_TROUBLE_LINES:
                more = " (later ones are only in the test's file)" if self._trouble_count == _MOST_TROUBLE_LINES else ""
                self._say(f"  {event.time_s:.0f} s: {trouble}{more}", "yellow")

    def message(self, text: str) -> None:
        self._say(text)

    def attempt_finished(self, test: PlannedTest, attempt: AttemptSummary, summary: Summary) -> None:
        self._verdicts = {test.id: test.verdict for test in summary.tests}
        self._say(f"{attempt.verdict.upper():<7} {self._title}{_figures(attempt)}", _STYLES[attempt.verdict])
        if attempt.radios and attempt.max_ratio is not None:
            alone = (f"{radio.name} {radio.max_ratio or 0:.4f} over {radio.window_s:g} s" for radio in attempt.radios)
            self._say(f"        Each radio alone: {', '.join(alone)}")
        for reason in attempt.reasons:
            self._say(f"        {reason}")
        self._test = self._latest = None

    def run_finished(self, summary: Summary) -> None:
        self._say("")
        for text, style in _closing_lines(summary, self._folder, self._bench_file):
            self._say(text, style)

    def _show_failure(self, time_s: float, why: str) -> None:
        self._failed = True
        self._say(f"FAIL    {self._title} at {time_s:.0f} s: {why}. The test runs to its end.", _STYLES[Verdict.FAIL])

    def _level(self, level: float | None) -> str:
        if level is None:
            return "none"
        if self._test is not None and self._test.measurement == "sar":
            return f"{level:.3f} W/kg"
        return f"{w_to_dbm(level):z.1f} dBm" if level > _SILENCE_W else "off"

    def _levels(self, reading: Reading | RadioReading) -> str:
        request = "" if reading.requested_level is None else f", request {self._level(reading.requested_level)}"
        return f"{self._level(reading.level)}{request}, limit {self._level(reading.limit_level)}"

    def _radio(self, radio: RadioReading) -> str:
        return f"{radio.name}: {self._levels(radio)}, mean {radio.rolling_ratio:.3f}"

    def _say(self, text: str, style: str = "") -> None:
        self._console.print(Text(printable(text), style=style), soft_wrap=True)


class _PlainLines(_Lines):
    def __init__(self, console: Console, clock: Clock) -> None:
        super().__init__(console)
        self._clock = clock
        self._next_line_s = self._next_line_wall_s = 0.0

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None:
        super().attempt_started(test, attempt, run_left_s)
        self._say(f"{self._title}: {describe_duration(run_left_s)} left in the run; {tally(self._verdicts.values())}")
        self._next_line_s, self._next_line_wall_s = WINDOW_S, self._clock.wall_s() + _PLAIN_LINE_WALL_S

    def reading(self, reading: Reading) -> None:
        super().reading(reading)
        if reading.time_s >= self._next_line_s or self._clock.wall_s() >= self._next_line_wall_s:
            self._next_line_s = reading.time_s + WINDOW_S
            self._next_line_wall_s = self._clock.wall_s() + _PLAIN_LINE_WALL_S
            levels = "; ".join(map(self._radio, reading.radios)) or self._levels(reading)
            self._say(
                f"  {reading.time_s:.0f} s: {levels}; rolling mean {reading.rolling_ratio:.3f} of its "
                f"limit; {describe_duration(reading.test_left_s)} left"
            )


class _LiveView(_Lines):
    """The view on a terminal. Rich's own thread draws it, so a reading costs the run next to nothing."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._live: Live | None = None
        self._milestone = ""

    def attempt_started(self, test: PlannedTest, attempt: int, run_left_s: float) -> None:
        super().attempt_started(test, attempt, run_left_s)
        self._milestone = ""
        self._show()

    def event(self, event: Event) -> None:
        super().event(event)
        if milestone := describe_milestone(event):
            self._milestone = f"; {milestone} at {event.time_s:.0f} s"

    def prompt(self, text: str | None) -> None:
        if text is not None:
            self._hide()
        elif self._test is not None:
            self._show()

    def run_finished(self, summary: Summary) -> None:
        self._hide()
        super().run_finished(summary)

    def _show(self) -> None:
        if self._live is None:
            # A new one each time: a restarted one would erase as many lines as it last drew, prompt included.
            self._live = _Live(console=self._console, get_renderable=self._view, transient=True, redirect_stdout=False)
            self._live.start(refresh=True)

    def _hide(self) -> None:
        live, self._live = self._live, None
        if live is not None:
            live.stop()

    def _view(self) -> RenderableType:
        reading, test = self._latest, self._test
        view = Table.grid(padding=(0, 2), expand=True)
        view.add_column(style="dim", no_wrap=True)
        view.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        view.add_row("", "")
        view.add_row("Test", Text(printable(self._title), style="bold"))
        if reading is None:
            view.add_row("Now", "preparing" if test else "between tests")
        else:
            style = _STYLES[Verdict.FAIL if self._failed else Verdict.PASS]
            mean = Table.grid(padding=(0, 1))
            mean.add_row(
                ProgressBar(1, min(reading.rolling_ratio, 1), width=20, complete_style=style, finished_style=style),
                f"{reading.rolling_ratio:.3f} of its limit, highest {reading.max_ratio:.3f}",
                Text("FAILED" if self._failed else "", style=style),
            )
            view.add_row("Now", Text(printable(f"{reading.time_s:.0f} s{self._milestone}")))
            for number, radio in enumerate(reading.radios, 1):
                view.add_row(f"Radio {number}", Text(printable(self._radio(radio))))
            if not reading.radios:
                view.add_row("SAR" if test and test.measurement == "sar" else "Power", self._levels(reading))
            view.add_row("Mean", mean)
        in_test = f"{describe_duration(reading.test_left_s)} in this test, " if reading else ""
        run_left = describe_duration(reading.run_left_s if reading else self._run_left_s)
        view.add_row("Left", f"{in_test}{run_left} in the run")
        view.add_row("So far", tally(self._verdicts.values()))
        return view


def _figures(result: Ruling) -> str:
    margin = "" if result.margin_db is None else f", margin {result.margin_db:+.2f} dB"
    if margin and result.uncertainty_db is not None:
        margin += f" (uncertainty {result.uncertainty_db:.2f} dB)"
    return "" if result.max_ratio is None else f": max ratio {result.max_ratio:.4f}{margin}"


def _closing_lines(summary: Summary, folder: Path, bench_file: str | None) -> Iterator[tuple[str, str]]:
    warned: dict[str, list[str]] = {}
    for test in summary.tests:
        if test.verdict != Verdict.PASS:
            yield f"{test.verdict.upper():<7} {test.id}{_figures(test)}", _STYLES[test.verdict]
            yield from ((f"        {reason}", "") for reason in test.reasons)
        for warning in test.warnings:
            warned.setdefault(warning, []).append(test.id)
    for warning, ids in warned.items():
        yield f"Warning ({_some(ids)}): {warning}", "yellow"
    not_run: dict[str, list[str]] = {}
    for missing in summary.not_run:
        not_run.setdefault(missing.why, []).append(missing.id)
    for why, ids in not_run.items():
        yield f"Not run ({_some(ids)}): {why}", ""
    for omission in summary.omitted:
        if omission.required:
            yield f"Incomplete ({omission.kind}): {omission.justification}", "yellow"
    if summary.stopped_because:
        yield f"Stopped: {summary.stopped_because}", "yellow"
    yield from ((line, _STYLES[Verdict.FAIL]) for line in _unsafe_lines(summary, bench_file))
    yield headline(summary), _STYLES[summary.verdict]
    yield f"Results are in {folder}", ""
    if not summary.finished:
        quoted = f'"{folder}"' if " " in str(folder) else str(folder)
        yield f"To continue: tas-bench resume {quoted}", ""


def _unsafe_lines(summary: Summary, bench_file: str | None) -> list[str]:
    lines = [f"THE BENCH MAY NOT BE SAFE: {step}" for step in summary.unsafe]
    return [*lines, advice_if_unsafe(bench_file)] if lines else []


def _some(ids: list[str]) -> str:
    return ", ".join(ids) if len(ids) <= 3 else f"{ids[0]} and {len(ids) - 1} more"
