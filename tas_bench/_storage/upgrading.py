"""Reads formats 1 and 2 as format 3, in memory only.

Those formats stored sentences and no findings. This is the one place that reads a sentence, to give it its code. The
patterns are the words of past releases, so they never change.
"""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from tas_bench._model import record
from tas_bench._model.format_1 import format_1_rulebook
from tas_bench._model.summary import Summary

_Result = TypeVar("_Result", bound=record.Ruling)
_CODES = {
    "criterion-broken": r"The scenario's own criterion",
    "over-limit": r"The (rolling|sum of the rolling|exposure of) .* reached at least",
    "first-over-limit": r"It first went over the limit",
    "interrupted": r"The attempt was interrupted",
    "closing-check-due": r"It passed, but the closing level check",
    "closing-check-incomplete": r"The closing level check lacks",
    "judged-with-closing-check": r"This is attempt \d+ again",
    "level-check-failed": r"The level check (after the test )?failed",
    "level-check-missing": r"There is no level check|The level check after the test could not",
    "level-check-low": r"Undecided: the level check|The level check of .* low",
    "level-check-waived": r"The level check was waived",
    "sar-reference-noisy": r"The SAR reference of .* too near the noise",
    "sar-reference-drifted": r"The SAR reference drifted",
    "sar-reference-missing": r"The SAR reference was not measured",
    "sar-reference-uncertain": r"Undecided: the (true )?SAR reference",
    "sar-scale-off": r"The SAR reference (assumes|takes)",
    "over-sar-limit": r"The power is within its tolerance\. But",
    "undecided": r"Undecided:",
    "no-complete-window": r"No complete window",
    "too-many-missing": r"Missing samples:",
    "samples-missing": r"Up to .* samples are missing",
    "no-signal": r"No signal",
    "power-stopped": r"The power stopped",
    "call-lost": r"The call was lost at",
    "no-steady-state": r"No steady state",
    "sensor-overloaded": r"The sensor of .* was overloaded",
    "sensor-stuck": r"The sensor of .* was stuck",
    "sensor-below-zero": r"The sensor of .* read below zero",
    "sensor-shared": r"The sensor of .* sees both radios",
    "outage-too-long": r"The outage was too long",
    "drop-not-seen": r"The drop at .* did not happen",
    "above-request": r"The power was well above",
    "low-request-missed": r"A low request was not followed",
    "wrong-port": r"Power on the wrong port",
    "switch-not-seen": r"The switch to .* did not happen",
    "change-missing": r"The (switch|drop) (before step \d+ )?did not happen",
    "change-late": r"A link fault (delayed|held)|The (bench saw the )?ends of \d+",
    "wrong-request": r"Step \d+ was not the request|Maximum power was never requested",
    "cut-short": r"(A step|The test) was cut short|The call (lasted|was up for) less",
    "leakage-missing": r"The leakage of .* was not measured",
    "leakage-too-high": r"Too much leakage",
    "leakage": r"The leakage between",
    "margin-within-uncertainty": r"The margin of .* the measurement's uncertainty",
    "proximity-limit": r"Proximity sensor",
    "pauses-declared": r"The device file declares that",
    "requests-inexact": r"The (call box|base station) could not make",
    "sampled": r"The (channel|log of) .* is sampled",
    "ports-combined": r"One sensor measures",
    "port-unwatched": r"The idle port",
    "calibration-overdue": r"The calibration of",
    "no-tas-would-pass": r"A (device|phone) with no TAS would",
    "never-limited": r"TAS never limited|The limiter never acted",
    "switch-unconfirmed": r"Nothing confirms the switch",
    "limit-not-followed": r"The mean did not follow",
    "mean-jumped": r"The mean jumped",
    "above-maximum": r"The power exceeded P_max",
    "power-caps": r"The call box has these caps",
    "cap-unknown": r"A cap that cannot be read",
    "probe-moved": r"The probe was .* from the peak",
    "probe-down": r"The probe may still be",
    "budget": r".* share one budget|The device file gives .* separate budgets",
    "not-together": r".* were not seen on the air together",
}
_FAILURES = ("criterion-broken", "over-limit", "first-over-limit")
_APPLIED = re.compile(r"parameter set (.+), (read back|with no read-back)")


def upgraded_header(header: dict[str, Any], version: int) -> dict[str, Any]:
    """The header with what older formats left unsaid: how each radio is measured, and its budget."""
    if version > 2:
        return header
    header, test = header if version > 1 else _from_format_1(header), header["test"]
    radios = [
        radio | {"measurement": test["measurement"], "budget": number if test.get("budget") == "separate" else 0}
        for number, radio in enumerate(header["radios"])
    ]
    return header | {"radios": radios}


def _from_format_1(header: dict[str, Any]) -> dict[str, Any]:
    """The header with format 1's one procedure, window and radio."""
    names = [row["name"] for row in header["configurations"]]
    rulebook = format_1_rulebook()
    return header | {
        "procedure": rulebook.name,
        "course": rulebook.kind(header["test"]["kind"]).course,
        "windows_s": dict.fromkeys(names, rulebook.windows[0].window_s),
        "radios": [{"configurations": names}],
        "thresholds": {},
    }


def upgraded_events(events: list[record.Event]) -> Iterator[record.Event]:
    for event in events:
        if not isinstance(event, record.Note):
            yield event
        elif event.effect:
            yield event.model_copy(update={"code": _code_of(event.text)})
        else:
            yield event
            if event.event == "device" and (applied := _APPLIED.fullmatch(event.text)):
                read_back = applied[2] == "read back"
                yield record.ParametersApplied(time_s=event.time_s, parameter_set=applied[1], read_back=read_back)


def upgraded_result(result: _Result) -> _Result:
    findings = []
    for text in result.reasons:
        code = "error" if result.verdict == "error" else _code_of(text)
        findings.append(record.Finding.of("fail" if code in _FAILURES else "invalid", code, text))
    findings += (record.Finding.warning(_code_of(text), text) for text in result.warnings)
    findings += (record.Finding.note(_code_of(text), text) for text in result.notes)
    return result.with_findings(findings)


def upgraded_summary(summary: Summary) -> Summary:
    tests = (
        upgraded_result(test).model_copy(update={"attempts": tuple(map(upgraded_result, test.attempts))})
        for test in summary.tests
    )
    return summary.model_copy(update={"tests": tuple(tests)})


def _code_of(text: str) -> str:
    """A sentence's code. With two radios, the sentence may follow its radio's name."""
    for sentence in (text, text.partition(": ")[2]):
        if code := next((code for code, pattern in _CODES.items() if re.match(pattern, sentence)), None):
            return code
    return "other"
