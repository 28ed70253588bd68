"""The plot of a stored attempt."""

from collections.abc import Iterator, Sequence

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria.judge import judge
from tas_bench._criteria.trace import RecordedAttempt, trace
from tas_bench._model import record
from tas_bench._plot.thinning import WHOLE, Thinner, TimeSpan
from tas_bench._plot.trace_plot import Mark, TracePlot


def plot_of_attempt(
    attempt: RecordedAttempt, result: record.Ruling | None = None, title: str | None = None, span_s: TimeSpan = WHOLE
) -> TracePlot:
    """The plot of a stored attempt. Without a `result`, the attempt is judged afresh."""
    header, thinner = attempt.header, Thinner(span_s)
    radios = {radio.name: Thinner(span_s) for radio in header.radios if len(header.radios) > 1}
    for block in trace(attempt):
        thinner.add_block(block)
        for each, part in zip(radios.values(), block.radios, strict=False):
            each.add_block(part)
    row, is_sar = header.configurations[0], header.test.measurement == "sar"
    raised = db_to_ratio(row.tolerance_db) if header.sar_tolerance else 1.0
    return TracePlot(
        title=title or f"{header.test.kind}: {header.test.rows_in_words}",
        trace=thinner.thinned(),
        result=result or judge(attempt),
        simulated=header.simulated,
        is_sar=is_sar,
        ps_sar_w_per_kg=row.ps_sar_w_per_kg * raised if is_sar else None,
        limit_nom_w=row.p_limit_nom_w * raised if is_sar else None,
        sar_tolerance=header.sar_tolerance,
        window_s=header.longest_window_s,
        marks=tuple(_marks(attempt.events, bool(radios))),
        radios={name: each.thinned() for name, each in radios.items()},
        separate=header.test.budget == "separate",
    )


def _marks(events: Sequence[record.Event], several_radios: bool) -> Iterator[Mark]:
    def next_s(after: int, kind: type[record.SwitchDone | record.Connected]) -> float | None:
        return next((event.time_s for event in events[after:] if isinstance(event, kind)), None)

    for index, event in enumerate(events):
        if event.time_s < 0:
            continue
        whose = f" (radio {event.radio + 1})" if several_radios and isinstance(event, record.RadioEvent) else ""
        match event:
            case record.SwitchStarted():
                yield Mark(event.time_s, f"Switch to {event.target}", next_s(index, record.SwitchDone))
            case record.DropStarted():
                yield Mark(event.time_s, f"Dropped connection{whose}", next_s(index, record.Connected))
            case record.CallLost():
                yield Mark(event.time_s, f"Call lost{whose}")
            case record.Note(event="marker"):
                yield Mark(event.time_s, event.text, is_marker=True)
