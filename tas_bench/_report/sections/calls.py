"""The calls as they were made, beside the device table."""

from collections.abc import Iterator

from tas_bench._model.configuration import Configuration
from tas_bench._model.record import CallMade
from tas_bench._report.document import Span, Text, TextLike
from tas_bench._report.draft import NONE, Draft
from tas_bench._report.model import Report, ReportedTest, labels

_NOT_READ_BACK = "†"
# A table gives a duty cycle to three figures.
_SAME_DUTY, _SAME_MHZ = 0.0005, 0.001


def calls(draft: Draft, report: Report) -> None:
    made: dict[tuple[Configuration, CallMade | None], list[ReportedTest]] = {}
    for test, attempt in report.standing:
        for row in attempt.header.configurations if attempt.header else ():
            own = [
                call.model_copy(update={"time_s": 0.0})
                for call in attempt.of(CallMade)
                if call.configuration == row.name
            ]
            for call in dict.fromkeys(own) or ([None] if row.radio == "cellular" else []):
                made.setdefault((row, call), []).append(test)
    order = {row.name: index for index, row in enumerate(report.device.configurations)}
    draft.table(
        "Each uplink as it was made. The call box confirmed every value, except that one marked "
        f"{_NOT_READ_BACK} was only set, or asked of the operator",
        [
            *(("Configuration", "<1.45"), ("Tests", "<0.7"), ("Channel", ">0.62"), ("Frequency (MHz)", ">0.72")),
            *(("Width (MHz)", ">0.48"), ("RBs @ first", ">0.62"), ("Modulation", "<0.76"), ("Duty (%)", ">0.48")),
            ("Difference from the table", "<1.4"),
        ],
        [
            [row.name, labels(tests), *_values(call), _differences(row, call)]
            for (row, call), tests in sorted(made.items(), key=lambda each: order.get(each[0][0].name, 0))
        ],
    )


def _values(call: CallMade | None) -> list[TextLike]:
    if call is None:
        return [NONE] * 6

    def shown(key: str, value: float | str | None) -> str:
        if value is None:
            return NONE
        return (value if isinstance(value, str) else f"{value:.9g}") + ("" if key in call.read_back else _NOT_READ_BACK)

    blocks = shown("resource_blocks", call.resource_blocks)
    if call.first_resource_block is not None:
        blocks += f" @ {shown('first_resource_block', call.first_resource_block)}"
    return [
        shown("uplink_channel", call.uplink_channel),
        shown("frequency_mhz", call.frequency_mhz),
        shown("bandwidth_mhz", call.bandwidth_mhz),
        blocks,
        shown("modulation", call.modulation),
        shown("duty_cycle", call.duty_cycle and round(100 * call.duty_cycle, 1)),
    ]


def _differences(row: Configuration, call: CallMade | None) -> Text:
    if call is None:
        return (Span("The call was not recorded.", "open"),)
    found = ", ".join(_declared_otherwise(row, call))
    pairs = {
        "width": (row.bandwidth_mhz, call.bandwidth_mhz),
        "RBs": (row.resource_blocks, call.resource_blocks),
    }
    lacking = [
        name
        for name, (declared, real) in pairs.items()
        if declared is None and real and row.technology in ("LTE", "NR")
    ]
    words = Span(f"The table has {found}.", "open") if found else Span("None.")
    return (words, Span(f" The table gives no {' or '.join(lacking)}.")) if lacking else (words,)


def _declared_otherwise(row: Configuration, call: CallMade) -> Iterator[str]:
    def differ(declared: float | None, real: float | None, same: float = 0.0) -> bool:
        return declared is not None and real is not None and abs(declared - real) > same

    if differ(row.frequency_mhz, call.frequency_mhz, _SAME_MHZ):
        yield f"{row.frequency_mhz:.9g} MHz"
    if differ(row.bandwidth_mhz, call.bandwidth_mhz, _SAME_MHZ):
        yield f"a width of {row.bandwidth_mhz:g} MHz"
    if differ(row.resource_blocks, call.resource_blocks):
        yield f"{row.resource_blocks} RBs"
    if call.modulation not in (None, row.modulation):
        yield row.modulation
    if differ(row.duty_cycle, call.duty_cycle, _SAME_DUTY):
        yield f"a duty cycle of {row.duty_cycle:.1%}"
