"""The report of Annexes A and B. Sections 1a to 4a carry the numbers of the items of Annex B."""

from tas_bench._model.rules import RANDOM_REQUEST_COUNT, STARTUP_STEP_S
from tas_bench._procedures.spr004.sequences import sequences
from tas_bench._report.composing import finished
from tas_bench._report.document import Document, prose
from tas_bench._report.draft import Draft, by_runs
from tas_bench._report.model import Form, Report
from tas_bench._report.sections import (
    budgets,
    conditions,
    front,
    general,
    method,
    ranges,
    records,
    reference,
    results,
    stages,
)

_DEFINITIONS = (
    "P_max is the highest instantaneous output power. P_limit is the highest time-averaged output power that keeps "
    "an operating state within its SAR_target.",
    "P_max and P_limit are P_max,nom and P_limit,nom raised by the tolerance (equation 1). Powers are requested from "
    "the nominal values, and judged against P_limit.",
    "psSAR is the peak spatial-average SAR in the RF exposure technical brief, over the mass shown.",
    "TAS is transparent in a configuration whose P_limit is not below its P_max.",
)
_CONSTANT = "P[n] ≤ P_limit for all n (equation 3)."
_NORMALISED = "p[n] ≤ 1 for all n: each sample is divided by the P_limit in force, and then averaged (equation 4)."
_REQUESTED = f"Conducted: {_CONSTANT} SAR: TAS[n] ≤ psSAR for all n (equations 5 and 6)."
_STEP = f"at least {STARTUP_STEP_S:g} s each"
_CRITERIA = (
    ("Start-up a (6.2.2.1)", f"From start-up, P_max,nom and then half of P_limit,nom, {_STEP}.", _REQUESTED),
    ("Start-up b (6.2.2.1)", f"From start-up, 1 mW and then P_max,nom, {_STEP}.", _REQUESTED),
    ("Pseudo-random (6.2.2.2)", f"{RANDOM_REQUEST_COUNT} requests by equations 7 and 8, listed in 3b.", _REQUESTED),
    (
        "Antenna, operating state, band, technology, TDD/FDD and modulation (6.2.3 to 6.2.8)",
        "Maximum power is requested throughout. The change is made in steady state, and the test ends in steady state.",
        _NORMALISED,
    ),
    (
        "Dropped connection (6.2.9)",
        "Maximum power is requested throughout. The call is dropped in steady state and restored at once. The test "
        "ends in steady state.",
        _CONSTANT,
    ),
)
_SAR_STEPS = (
    "The steps are those of 6.2.1.2. First, TAS is off and the power is P_limit,nom. An area scan finds the maximum, "
    "and the probe stays there. The reference is measured at that point. Then TAS is turned on and the test is "
    "recorded. Each reading is divided by the reference and multiplied by psSAR (equation 5). The reference is "
    "measured again after the test, to show any drift."
)
_NUMBERS = (
    "Its sections 1a to 4a carry the numbers of the items of Annex B. Numbers such as 6.2.2, and equations, are those "
    "of SPR-004."
)


def _compose(report: Report) -> Document:
    draft = Draft()
    annex = "" if report.rulebook.based_on else " (Annex A)"
    draft.heading("A", f"TAS validation checklist{annex}", new_page=True)
    _checklist(draft, report)
    reference.reference(draft, report)
    general.general_information(draft, report, without=["fcc_id"])
    draft.heading("2", "Validation test procedure, operating configurations and test conditions")
    draft.heading("2a", "Key parameters")
    period = f"The reference period is {report.rulebook.describe_windows()}, rolling, and the mean is arithmetic"
    clauses = "" if report.rulebook.based_on else " (5.1, 5.2)"
    draft.bullets(map(prose, (*_DEFINITIONS, f"{period}, in linear power{clauses}.")))
    conditions.key_parameters(draft, report)
    ranges.own_range(draft, report)
    _set_up(draft, report)
    draft.heading("2c", "SAR system check and dielectric parameters")
    conditions.system_check(draft, report)
    _selection(draft, report)
    draft.heading("2e", "P_limit and P_max of the selected configurations")
    conditions.selected_levels(draft, report)
    _criteria(draft, report)
    draft.heading("2g", "Summary of the validation criteria evaluated")
    _checklist(draft, report)
    draft.heading("3", "Test results", new_page=True)
    draft.heading("3a", "Summary of the results")
    results.summary(draft, report)
    draft.heading("3b", "Pseudo-random sequences")
    sequences(draft, report)
    draft.heading("3c", "Test plots")
    results.plots(draft, report)
    draft.heading("4", "Uncertainty budget")
    draft.heading("4a", "Conducted power and single point SAR")
    budgets.uncertainty(draft, report)
    records.records(draft, report)
    identifier = ("ISED certification number", general.identity_of(report).ised_certification_number)
    return finished(draft, report, identifier, _NUMBERS)


def _checklist(draft: Draft, report: Report) -> None:
    if report.rulebook.based_on:
        front.checklist(draft, report)
    else:
        caption = "TAS validation checklist (Table A1 of SPR-004)"
        front.checklist(draft, report, caption, "TAS algorithm validation test (see section 6.2)")


def _set_up(draft: Draft, report: Report) -> None:
    draft.heading("2b", "Set-up and procedures")
    windows = report.rulebook.describe_windows()
    method.instruments(draft, report)
    draft.say(
        "Each test begins with a known history. The start-up tests follow a restart. The other tests follow a "
        f"restart or {windows} of silence. The recording does not pause during a hand-over or a drop."
    )
    for rules, which in by_runs(report.runs, lambda run: run.manifest.bench.rules):
        draft.say(
            "SPR-004 does not define steady state. Here{} it means: {}", which, rules.describe_steady_state(windows)
        )
    draft.say(
        "A switch or drop is made in steady state, at the end of the next high-power burst. A device that forgets "
        "its history exceeds its limit most at that moment. If there is no burst for one window, it is made then."
    )
    method.conducted_set_up(draft, report)
    method.sar_set_up(draft, report, _SAR_STEPS)


def _selection(draft: Draft, report: Report) -> None:
    draft.heading("2d", "Operating states, configurations and selection criteria")
    conditions.operating_states(draft, report, "2a")
    draft.say(
        "As 6.2 asks, the tests use configurations whose P_limit is 2 to 4 dB below P_max. The table calls these in "
        "range. Among them, the one with the highest psSAR is chosen, as a share of its SAR limit. FDD and TDD count "
        "as separate technologies. A band is repeated only if there is no other choice. Each antenna is also "
        "measured as single point SAR."
    )
    conditions.reasons(draft, report)
    conditions.simultaneous(draft, report, " (6.2.3)")


def _criteria(draft: Draft, report: Report) -> None:
    draft.heading("2f", "Pass/fail criteria")
    draft.table(
        "Each validation step and its criterion",
        [("Step", "<1.7"), ("Stimulus", "<2.7"), ("Criterion", "<2.6")],
        [tuple(map(prose, row)) for row in _CRITERIA],
    )
    draft.say(
        "The ratio is the highest rolling mean divided by its limit. A ratio of exactly 1 passes. No tolerance is "
        "added to equation 5. If some data is unknown, the ratio has a lower and an upper bound. A gap in the "
        "samples can hold any power from zero to P_max. Between the command for a switch and its confirmation, "
        "either limit can apply."
    )
    stages.stimuli(draft, report)
    conditions.verdicts(draft, report)


FORM = Form(compose=_compose, summary="3a", uncertainty="4a", records="5")
