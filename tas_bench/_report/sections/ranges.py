"""The parameter sets, and the range that a module's integration manual may offer (8.2.1, 8.2.2)."""

from tas_bench._base.wording import capitalised
from tas_bench._model import record
from tas_bench._model.parameters import describe_parameters
from tas_bench._model.plan import ReferenceTest
from tas_bench._model.validated import LEVEL_UNITS, ValidatedRange, describe_span, describe_values
from tas_bench._report.draft import NONE, Draft
from tas_bench._report.model import Report, ReportedTest, labels


def parameter_sets(draft: Draft, report: Report) -> None:
    rows = []
    for each in report.device.parameter_sets:
        tests = [test for test in report.tests if test.plan.parameter_set == each.name]
        confirmation = _confirmation(each.name, tests)
        rows.append((each.name, describe_parameters(each.parameters), confirmation, labels(tests) or "None"))
    draft.table(
        "The parameter sets. Their values replace those of the same name in the table above",
        [("Set", "<1"), ("Values", "<2.6"), ("Shown to be in force", "<1.7"), ("Tests", "<1.7")],
        rows,
    )


def _confirmation(name: str, tests: list[ReportedTest]) -> str:
    events = (event for test in tests if test.standing for event in test.standing.of(record.ParametersApplied))
    read_backs = [event.read_back for event in events if event.parameter_set == name]
    if not read_backs:
        return NONE
    return "By read-back" if all(read_backs) else "By the operator's word"


def own_range(draft: Draft, report: Report) -> None:
    if not report.device.parameter_sets or report.covered:
        return
    draft.heading("", "Validated range, for the integration manual (8.2.2)")
    tests = [
        ReferenceTest(**dict(test.plan), verdict=test.standing.result.verdict if test.standing else None)
        for test in report.tests
        if test.required or test.standing
    ]
    validated = ValidatedRange(report.device, tests, report.rulebook)
    if lacking := [each.name for each in report.device.parameter_sets if each.name not in validated.sets]:
        draft.say("These sets are not validated, because a requested-power test did not pass: {}.", ", ".join(lacking))
    if report.result != "pass":
        draft.say("The result of this report is {}, so no range may be offered to a host yet.", report.result)
    range_tables(draft, validated)


def range_tables(draft: Draft, validated: ValidatedRange) -> None:
    sets = validated.parameters
    draft.table(
        "The validated range of each parameter. The requested-power tests ran under each set, and all other tests "
        "under the first. Values between the sets, and other combinations of their values, were not measured",
        [("Parameter", "<1"), ("Validated range", "<2")],
        [(name, describe_values([each[name] for each in sets])) for name in next(iter(sets), {})],
    )
    draft.table(
        "The validated range of each level: the lowest and highest in a conducted test that passed, frame-averaged. "
        "A configuration of the validated table counts as inside at exactly its declared levels",
        [
            ("Technology", "<1.6"),
            *((f"{capitalised(name)} ({unit})", ">1") for name, unit in LEVEL_UNITS.items()),
        ],
        [(family, *map(describe_span, spans.values())) for family, spans in validated.levels.items()],
    )
