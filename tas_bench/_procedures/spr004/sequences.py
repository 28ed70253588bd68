"""Annex B 3b: each pseudo-random sequence, as a plot and a table."""

from collections.abc import Iterator, Sequence

from tas_bench._base.units import ratio_to_db, w_to_dbm
from tas_bench._model import record
from tas_bench._plot.sequence_figure import draw_sequence
from tas_bench._report.document import TableRow, TextLike, prose
from tas_bench._report.draft import NONE, Draft, shaded
from tas_bench._report.model import Report
from tas_bench._report.runs import ReportedAttempt

_REQUESTS_ACROSS = 25
_SAME_REQUEST_DB = 0.05


def sequences(draft: Draft, report: Report) -> None:
    drawn = [(test, each, sequence) for test, each in report.standing for sequence in each.of(record.SequenceDrawn)]
    if not drawn:
        draft.say("No pseudo-random test was run.")
        return
    draft.say(
        "Each test has its own sequence, drawn by equations 7 and 8. As their notes allow, P_req is rounded to 0.5 "
        "dB and is at least 0 dBm. T_req is rounded to a second. P_req is frame-averaged, in dBm, and T_req is in "
        "seconds. If the call box could not make a request exactly, a further row gives the power that it did "
        "request."
    )
    for test, attempt, sequence in drawn:
        assert attempt.header
        made_w = _requests_made_w(attempt, sequence)
        figure = draw_sequence(sequence, made_w, attempt.header.configurations[0], attempt.header.simulated)
        draft.figure(figure, prose("P_req against time in {}: {}, {}", test.label, test.title, test.route))
        draft.table(
            prose("P_req and T_req of {} (seed {})", test.label, str(attempt.header.seed)),
            [("", "<1.5"), *[("", "^1")] * _REQUESTS_ACROSS],
            _request_rows(sequence, made_w),
            "tiny",
        )


def _requests_made_w(attempt: ReportedAttempt, sequence: record.SequenceDrawn) -> list[float]:
    """Empty if each was made as drawn."""
    made_w: list[float] = []
    exact = True
    for request in attempt.events[attempt.events.index(sequence) :]:
        if isinstance(request, record.Requested) and len(made_w) < len(sequence.p_req_w):
            wanted_w = sequence.p_req_w[len(made_w)]
            if abs(ratio_to_db(request.wanted_w / wanted_w)) < _SAME_REQUEST_DB:
                made_w.append(request.power_w)
                exact &= abs(ratio_to_db(request.power_w / wanted_w)) < _SAME_REQUEST_DB
    return [] if exact else made_w


def _request_rows(sequence: record.SequenceDrawn, made_w: Sequence[float]) -> Iterator[TableRow | list[TextLike]]:
    lines = {
        "P_req": [f"{w_to_dbm(power_w):z.1f}" for power_w in sequence.p_req_w],
        "made": [f"{w_to_dbm(power_w):z.1f}" for power_w in made_w],
        "T_req": [f"{duration_s:g}" for duration_s in sequence.t_req_s],
    }
    numbers = [str(index + 1) for index in range(len(sequence.p_req_w))]
    for first in range(0, len(numbers), _REQUESTS_ACROSS):
        yield shaded("No.", *_band(numbers, first))
        for name, values in lines.items():
            if values:
                yield [prose(name), *_band(values, first)]


def _band(values: Sequence[str], first: int) -> list[str]:
    return [*values[first : first + _REQUESTS_ACROSS], *[NONE] * _REQUESTS_ACROSS][:_REQUESTS_ACROSS]
