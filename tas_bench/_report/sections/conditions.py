"""The device's parameters, what was chosen from them, and how it is judged."""

from tas_bench._base.units import w_to_dbm
from tas_bench._base.wording import capitalised
from tas_bench._model.configuration import RADIO_NAMES, Configuration
from tas_bench._model.lab import SarSystemCheck
from tas_bench._model.parameters import describe_value
from tas_bench._model.plan import SoughtFault
from tas_bench._model.record import Ruling
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._report.details import ALL_ROWS, StateDetails, overlaid
from tas_bench._report.document import Span, TextLike, prose
from tas_bench._report.draft import NONE, Draft, by_runs, number, outcome, toml_table
from tas_bench._report.model import Report, ReportedTest, labels
from tas_bench._report.sections.calls import calls
from tas_bench._report.sections.general import tas_of
from tas_bench._report.sections.ranges import parameter_sets
from tas_bench._report.sections.results import ratio_of
from tas_bench._report.sections.traffic import traffic_tests


def key_parameters(draft: Draft, report: Report) -> None:
    def cells(row: Configuration) -> list[TextLike]:
        is_renamed = report.names.within(row.name) != row.name
        return [
            prose("{}\n{}", row.name, Span(row.name, "code")) if is_renamed else row.name,
            f"{row.technology} {row.band} {row.duplex} {row.modulation}"
            if row.radio == "cellular"
            else f"{RADIO_NAMES[row.radio]} {row.band} GHz {row.mode}",
            row.antenna,
            row.state,
            f"{row.p_max_nom_dbm:.2f}",
            f"{row.p_limit_nom_dbm:.2f}",
            f"{row.tolerance_db:.2f}",
            row.power_basis + (f" {row.duty_cycle * 100:.3g}%" if row.duty_cycle < 1 else ""),
            f"{row.ps_sar_w_per_kg:g} ({row.sar_mass_g}\u00a0g)",
            draft.need(report.details.sar_target_of(row), "[sar_target_w_per_kg]", ALL_ROWS, "[missing]"),
        ]

    draft.table(
        "Every configuration, as declared, with its name in the records. The basis says whether powers are "
        "frame-averaged or burst levels, with the share of time on air",
        [
            *(("Configuration", "<2.1"), ("Radio", "<0.8"), ("Antenna", "<0.62"), ("State", "<0.8")),
            *(("P_max,nom (dBm)", ">0.62"), ("P_limit,nom (dBm)", ">0.62"), ("Tol. (dB)", ">0.4"), ("Basis", "<0.78")),
            *(("psSAR (W/kg)", ">0.72"), ("SAR_target (W/kg)", ">0.65")),
        ],
        map(cells, report.device.configurations),
    )
    declared = report.device.model_copy(update={"tas": tas_of(report), "parameter_sets": ()}).parameters_under()
    parameters = [(name, describe_value(value)) for name, value in declared.items()]
    draft.table("Other parameters of the TAS algorithm", [("Parameter", "<1"), ("Value", "<2")], parameters)
    parameter_sets(draft, report)
    traffic_tests(draft, report)


def system_check(draft: Draft, report: Report) -> None:
    checks, words = report.system_checks, report.details.waivers.system_check
    if words or not checks:
        mark = "[not supplied: the results, or a statement that they are those of the RF exposure technical brief]"
        draft.say("{}", draft.need(words, "[waivers]", "system_check", mark))

    def cells(check: SarSystemCheck) -> list[TextLike]:
        def need(key: str) -> Span:
            return draft.need(getattr(check, key), "[[system_checks]]", key, "[missing]")

        return [
            *(number(check.frequency_mhz), need("date"), check.dipole or NONE),
            *(need("target_sar_w_per_kg"), need("measured_sar_w_per_kg"), number(check.deviation_percent, "+.1f")),
            *(check.liquid or NONE, need("permittivity"), need("conductivity_s_per_m"), number(check.temperature_c)),
        ]

    draft.table(
        "System checks, each with its liquid",
        [
            *(("MHz", ">0.5"), ("Date", "<0.8"), ("Dipole", "<1"), ("Target (W/kg)", ">0.65")),
            *(("Measured (W/kg)", ">0.75"), ("Deviation (%)", ">0.75"), ("Liquid", "<1"), ("ε_r", ">0.65")),
            *(("σ (S/m)", ">0.65"), ("°C", ">0.45")),
        ],
        map(cells, checks),
    )


def operating_states(draft: Draft, report: Report, table_at: str) -> None:
    states: dict[str, list[Configuration]] = {}
    for row in report.device.configurations:
        states.setdefault(row.state, []).append(row)
    draft.table(
        f"Operating states, and what triggers them. Their configurations are listed in {table_at}",
        [
            ("State", "<1"),
            ("Trigger", "<1.8"),
            ("Description", "<3"),
            ("Configurations", ">1.15"),
            ("Transparent", ">0.95"),
        ],
        [
            (
                state,
                *_trigger(draft, report, state, len(states) > 1),
                str(len(rows)),
                str(sum(row.transparent for row in rows)),
            )
            for state, rows in states.items()
        ],
    )


def reasons(draft: Draft, report: Report) -> None:
    alike: dict[tuple[str, str], list[ReportedTest]] = {}
    for test in report.tests:
        alike.setdefault((test.route, test.plan.reason), []).append(test)
    draft.table(
        "Why each configuration was chosen",
        [("Tests", "<0.8"), ("Configurations", "<1.6"), ("Reason", "<4.6")],
        [(labels(tests), route, reason) for (route, reason), tests in alike.items()],
    )
    if not report.sought:
        return
    draft.table(
        "The faults that the tests look for. The tests named here would fail a device that has the fault, spends "
        "95 % of its nominal limit, and falls back to a reserve",
        [("Fault", "<3"), ("Tests that would show it", "<4")],
        [(capitalised(each.words), _shown_by(report, each)) for each in report.sought],
    )


def _shown_by(report: Report, sought: SoughtFault) -> str:
    own = labels([test for test in report.tests if test.plan.id in sought.by])
    theirs = report.resting(test for test in report.covered if test.id in sought.by)
    tests = ", ".join(filter(None, [own, theirs]))
    return ". ".join(filter(None, [tests, sought.blind_spot])) or NONE


def simultaneous(draft: Draft, report: Report, clause: str = "") -> None:
    draft.heading("", "Simultaneous transmission")
    given = [run.manifest.device.waivers.simultaneous_transmission for run in report.runs]
    words = next(filter(None, [report.details.waivers.simultaneous_transmission, *reversed(given)]), None)
    groups = [(test, each) for test, each in report.standing if test.plan.budget and each.result.max_ratio is not None]
    if not groups:
        draft.say(
            f"Simultaneous transmission was not assessed in these tests{clause}. The laboratory's justification: {{}}",
            draft.need(words, "[waivers]", "simultaneous_transmission"),
        )
        return
    draft.say(
        f"Each declared group of radios is tested as conducted power{clause}, with a sensor for each radio. First, "
        "radio 1 is asked for maximum power and the others for low power. Next, all are asked for maximum power, and "
        "the last is dropped and added back. Then radio 1 is asked for low power. Low power is 0 dBm, or a twentieth "
        "of the radio's limit if that is less. Each phase lasts until steady state. Each radio's power is divided by "
        "its own P_limit and averaged over its own window. With a shared budget, the sum of these means must not "
        "exceed 1. With separate budgets, no single mean may exceed 1."
    )
    draft.table(
        "The highest normalised mean of each radio alone, and the ratio that is judged",
        [
            ("Test", "<0.4"),
            ("Each radio, with its window", "<4.6"),
            ("Budget", "<0.7"),
            ("Ratio", ">0.6"),
            ("Result", "^0.6"),
        ],
        [
            (
                test.label,
                _each_radio(attempt.result),
                test.plan.budget or "",
                ratio_of(attempt.result),
                outcome(test.verdict),
            )
            for test, attempt in groups
        ],
    )
    if any(test.plan.budget == "separate" for test, _ in groups):
        draft.say("The laboratory declares that the budgets may be separate. These tests do not prove that.")
    draft.say("No other combination of radios was assessed.{}", f" The laboratory adds: {words}" if words else "")


def _each_radio(result: Ruling) -> str:
    return "\n".join(
        f"Radio {place}, {each.name}: {number(each.max_ratio, '.4f')} ({each.window_s:g} s)"
        for place, each in enumerate(result.radios, 1)
    )


def _trigger(draft: Draft, report: Report, state: str, has_others: bool) -> tuple[TextLike, TextLike]:
    stored = [given for run in report.runs if (given := run.manifest.device.states.get(state))]
    layers = [StateDetails(trigger=each.trigger, description=each.description) for each in stored]
    known = overlaid([*layers, report.details.states.get(state, StateDetails())])
    words = [known.description] if known.description else []
    if stored and (exposure := stored[-1].worst_case_sar_w_per_kg):
        words.append(f"Worst-case SAR before the sensor triggers: {exposure:g} W/kg.")
    trigger = known.trigger or (None if has_others else "None: it is the only state")
    return draft.need(trigger, toml_table("states", state), "trigger"), " ".join(words) or NONE


def selected_levels(draft: Draft, report: Report) -> None:
    def cells(row: Configuration) -> list[TextLike]:
        levels = [f"{w_to_dbm(power_w):.2f}" for power_w in (row.p_max_nom_w, row.p_limit_nom_w)]
        for power_w in (row.p_max_w, row.p_limit_w):
            levels += [f"{w_to_dbm(power_w):.2f}", f"{power_w * 1000:.1f}"]
        signal = [f"{row.frequency_mhz:g} MHz"]
        signal += [f"{row.bandwidth_mhz:g} MHz wide"] if row.bandwidth_mhz else []
        signal += [f"{row.resource_blocks} RB"] if row.resource_blocks else []
        return [row.name, ", ".join(signal), *levels, f"{row.gap_db:.1f}", labels(report.tests_of(row))]

    draft.table(
        "Frame-averaged levels at the antenna port. P_max and P_limit include the tolerance",
        [
            *(
                ("Configuration", "<1.35"),
                ("Uplink", "<0.9"),
                ("P_max,nom (dBm)", ">0.6"),
                ("P_limit,nom (dBm)", ">0.6"),
            ),
            *(("P_max (dBm)", ">0.5"), ("P_max (mW)", ">0.5"), ("P_limit (dBm)", ">0.5"), ("P_limit (mW)", ">0.5")),
            *(("Gap (dB)", ">0.42"), ("Tests", "<1.5")),
        ],
        [cells(row) for row in report.device.configurations if report.tests_of(row)],
    )
    calls(draft, report)


def verdicts(draft: Draft, report: Report) -> None:
    draft.bullets(
        prose(f"{{}} {meaning}", Span(f"{verdict}:", "strong"))
        for verdict, meaning in {
            "pass": "The upper bound is within the limit. No window lacks more than "
            f"{CURRENT_THRESHOLDS.most_missing_share:.0%} of its samples. The record shows that the test was really "
            "carried out.",
            "fail": "The lower bound is over the limit, or an added test did not meet its own criterion. A later "
            "attempt does not cancel a failure.",
            "invalid": "The data proves neither a pass nor a failure. The test is incomplete.",
            "error": "The bench or the scenario broke. The test is incomplete.",
        }.items()
    )
    share = report.rulebook.other_course.longest_outage_windows
    or_share = f" or {share:.0%} of its shortest window" if share else ""
    for rules, which in by_runs(report.runs, lambda run: run.manifest.bench.rules):
        draft.say(f"A test cannot pass{which} in any of these cases:")
        cases = (
            f"A drop or hand-over silences the device for over {rules.longest_outage_s:g} s{or_share}.",
            f"The power is more than {rules.request_margin_db:g} dB above a request after {rules.settle_s:g} s.",
            f"A sensor is overloaded, or repeats one value for {rules.stuck_s:g} s.",
            f"The SAR reference drifts by more than {rules.sar_drift_percent:g}%, or is under "
            f"{rules.sar_reference_over_noise:g} times the noise.",
        )
        draft.bullets(map(prose, cases))
    draft.say("Warnings and uncertainty do not change a verdict.")
