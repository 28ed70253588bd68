"""The report, in the order of the Part 2 reports that are filed with the FCC."""

from tas_bench._model import record
from tas_bench._model.configuration import SAR_LIMIT_W_PER_KG
from tas_bench._procedures.fcc import results
from tas_bench._report.composing import finished
from tas_bench._report.document import Document, prose
from tas_bench._report.draft import Draft, by_runs
from tas_bench._report.model import Form, Report
from tas_bench._report.sections import budgets, conditions, front, general, method, records, stages, traffic

_ONLY_CANADA = ("ised_recognition", "ised_certification_number", "hvin", "fvin", "pmn", "hmn")
_EQUATIONS = (
    "The verdict comes from the ratio. Each sample of power is divided by the P_limit of the configuration that sent "
    "it. It is averaged over that configuration's window. The means of all windows, and of all radios that share a "
    "budget, are added. The highest sum is the ratio. A ratio of exactly 1 passes.",
    "P_limit in that division is P_limit,nom raised by the tolerance. A SAR test is judged against its reference, "
    "raised by the same tolerance.",
    "The exposure in W/kg is the same sum, with each sample converted to SAR. A conducted sample is divided by "
    "P_limit,nom, and a point SAR by its reference. The result is multiplied by psSAR. A test passes only if this "
    "exposure is also within the SAR limit.",
    "If some data is unknown, the ratio has a lower and an upper bound. A gap in the samples can hold any power from "
    "zero to P_max. Between the command for a switch and its confirmation, either limit and either window can apply.",
)
_LEVELS = (
    "The requests of a conducted test follow the measured levels of {}. P_max is measured with TAS off. P_limit is "
    "the mean that the device sends for a window when maximum power is requested. The reserve margin is not changed "
    "for this, and the value is kept within the tolerance of P_limit,nom. P_reserve is P_limit minus the reserve "
    "margin. P_mid is the mean of P_limit and P_max in watts. A SAR test uses the nominal levels. So does a test "
    "that does not measure them."
)
_SELECTION = (
    "The tests use configurations in which a device with no TAS would fail, if the table has any. For each "
    "technology, the sequences run on the lowest P_limit, and on the highest P_limit among its other bands. They run "
    "at least once in each window. The lowest P_limit is also measured as single point SAR. The call drop uses the "
    "lowest P_limit of all. A switch goes to a lower limit, between the configurations that are most alike. Among "
    "equal choices, the highest psSAR is taken."
)
_SAR_STEPS = (
    "First, TAS is off and the power is P_limit,nom. An area scan finds the maximum, and the probe stays there. The "
    "reference is measured at that point. Then TAS is turned on and the test is recorded. Each reading is divided by "
    "the reference and multiplied by psSAR. The reference is measured again after the test, to show any drift."
)


def _compose(report: Report) -> Document:
    draft, exposures = Draft(), results.exposures_of(report)
    general.general_information(draft, report, without=_ONLY_CANADA, new_page=True)
    _limits(draft, report)
    _test_cases(draft, report)
    draft.heading("4", "Configurations")
    draft.heading("4a", "P_limit and P_max by band, antenna and state")
    conditions.key_parameters(draft, report)
    draft.heading("4b", "Device states, and the choice of configurations")
    conditions.operating_states(draft, report, "4a")
    draft.say(_SELECTION)
    conditions.reasons(draft, report)
    conditions.simultaneous(draft, report)
    draft.heading("4c", "Levels of the selected configurations")
    conditions.selected_levels(draft, report)
    results.stage_levels(draft, report)
    draft.heading("5", "Conducted power results", new_page=True)
    draft.heading("5a", "Set-up")
    method.conducted_set_up(draft, report)
    draft.heading("5b", "Power and exposure of each test")
    results.plots(draft, report, exposures, "conducted")
    draft.heading("6", "Single point SAR results", new_page=True)
    draft.heading("6a", "SAR system check and dielectric parameters")
    conditions.system_check(draft, report)
    draft.heading("6b", "Set-up")
    method.sar_set_up(draft, report, _SAR_STEPS)
    draft.heading("6c", "Point SAR and exposure of each test")
    results.plots(draft, report, exposures, "sar")
    draft.heading("7", "Equipment and uncertainty", new_page=True)
    draft.heading("7a", "Equipment")
    method.instruments(draft, report)
    draft.heading("7b", "Measurement uncertainty")
    budgets.uncertainty(draft, report)
    draft.heading("8", "Conclusion", new_page=True)
    draft.heading("8a", "Checklist of the test cases")
    front.checklist(draft, report)
    draft.heading("8b", "Summary of the results")
    results.summary(draft, report, exposures)
    records.records(draft, report)
    note = "Chapter 8 sums up the results, and section 3b lists every level and timing."
    return finished(draft, report, ("FCC ID", general.identity_of(report).fcc_id), note)


def _limits(draft: Draft, report: Report) -> None:
    draft.heading("2", "Exposure limits and time windows")
    windows = report.rulebook.describe_windows(report.device.configurations)
    if window_s := traffic.wifi_6_ghz_window_s(report):
        windows += f", and over {window_s:g} s in the 6 GHz band of Wi-Fi"
    draft.say(
        f"The SAR limit for the general public is {SAR_LIMIT_W_PER_KG[1]:g} W/kg over 1 g of tissue in the head and "
        f"trunk, and {SAR_LIMIT_W_PER_KG[10]:g} W/kg over 10 g in the limbs (47 CFR 1.1310). In this report the SAR is "
        f"averaged over {windows}. Power density is not measured."
    )


def _test_cases(draft: Draft, report: Report) -> None:
    draft.heading("3", "Test cases and criteria")
    draft.heading("3a", "Equations and verdicts")
    draft.bullets(map(prose, _EQUATIONS))
    conditions.verdicts(draft, report)
    draft.heading("3b", "Test cases")
    draft.say("{}", report.rulebook.basis or "")
    stages.stimuli(draft, report)
    draft.say(_LEVELS, "4c")
    draft.say(
        "Each test begins after a restart or a window of silence. A switch or drop is made at the end of a "
        "high-power burst. A device that forgets its history exceeds its limit most at that moment. If there is no "
        "burst for one window, it is made then. The record of each test is checked against this table, independently "
        "of the scenario."
    )
    if any(attempt.of(record.SteadyState) for _, attempt in report.attempts):
        for rules, which in by_runs(report.runs, lambda run: run.manifest.bench.rules):
            draft.say(
                "Steady state{} means: {}", which, rules.describe_steady_state(report.rulebook.describe_windows())
            )


FORM = Form(compose=_compose, summary="8b", uncertainty="7b", records="9")
