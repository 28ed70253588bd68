"""A variant beside its reference model, as a document for the inquiry to ISED (6.3.1)."""

from tas_bench._base.clock import RealClock
from tas_bench._base.wording import counted
from tas_bench._model.base import Verdict
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.plan import ReferenceEvidence
from tas_bench._model.rulebook import Rulebook
from tas_bench._model.validated import levels_of
from tas_bench._planner.reuse.comparing import NOT_GIVEN, Comparison
from tas_bench._plot.fitting import shortened
from tas_bench._report.document import Block, Document, Notice, Paragraph, Span, TextLike, as_text, clean, prose
from tas_bench._report.draft import NONE, Draft
from tas_bench._report.sections.general import IDENTITY

_MET, _NOT_MET = Span("Met.", "good"), Span("Not met.", "bad")


def compose_comparison(variant: Device, evidence: ReferenceEvidence, rulebook: Rulebook) -> Document:
    comparison, draft = Comparison(evidence.device, variant), Draft()
    draft.heading("1", "The conditions of 6.3")
    unmet = _conditions(draft, variant, comparison)
    draft.heading("2", "The two devices")
    _devices(draft, variant, evidence.device, comparison)
    draft.heading("3", "Output power of each configuration")
    _rows(draft, comparison)
    draft.heading("4", "The validation of the reference model")
    _validation(draft, evidence, rulebook)
    simulated = any(run.simulated for run in evidence.runs)
    obstacles = ["The reference model's results come from a simulated bench."] if simulated else []
    if any(run.failed for run in evidence.runs):
        obstacles.append("The reference model failed a test.")
    if count := sum(map(len, draft.missing.values())):
        obstacles.append(f"The device file has yet to supply {counted(count, 'statement')}.")
    result = f"{counted(unmet, 'condition')} not met" if unmet else "no difference in output power or TAS"
    if "FVIN" in comparison.implementations[0]:
        result += ", and other firmware"
    request = "test reduction (6.3.2)" if unmet else "data re-use (6.3.1)"
    finding = (
        as_text(f"The device files show {result}. An inquiry would ask for guidance on {request}."),
        as_text("Only ISED can allow a test to be left out. This document decides nothing."),
    )
    head: list[Block] = [
        Paragraph(as_text("Comparison for an inquiry under SPR-004, section 6.3"), "title"),
        Paragraph(as_text(shortened(f"{variant.name}, a variant of {evidence.device.name}", 200)), "subtitle"),
        Notice(f"Comparison {comparison.number}, of {RealClock().utc_now():%Y-%m-%d}", finding, "open"),
        *([Notice("It is not ready to send", tuple(map(as_text, obstacles)), "open")] if obstacles else []),
    ]
    return Document(
        title=shortened(f"Comparison {comparison.number} · {clean(variant.name)}", 84),
        footer="ISED SPR-004, issue 1, section 6.3",
        simulated=simulated,
        blocks=[*head, *draft.blocks],
        result=result,
        obstacles=obstacles,
        missing=draft.missing,
    )


def _conditions(draft: Draft, variant: Device, comparison: Comparison) -> int:
    """Returns how many the data show not to be met."""

    def stated(key: str) -> TextLike:
        return prose("The applicant states: {}", draft.need(getattr(variant.reference, key), "[reference]", key))

    theirs, ours = comparison.implementations
    differing = [key for key in ours if ours[key] != theirs[key]]
    unlike = [key for key in differing if key in ("Chipset", "TAS version")]
    settings = [key for key in differing if key not in (*unlike, "FVIN")]
    changed = sum(bool(row.power_changes) for row in comparison.rows)
    if unlike:
        algorithm = prose("{} They differ in: {}. See chapter 2.", _NOT_MET, ", ".join(unlike))
    elif unknown := [
        key for key, name in (("chipset", "Chipset"), ("version", "TAS version")) if ours[name] == NOT_GIVEN
    ]:
        marks = [draft.need(None, "[tas]", key) for key in unknown]
        algorithm = prose("Neither device gives its {}: {}", " or ".join(unknown), marks[0])
    else:
        algorithm = prose("{} Both declare the same chipset and TAS version.", _MET)
    if "FVIN" in differing:
        algorithm = prose("{} {}", algorithm, Span("Their firmware versions (FVIN) differ.", "open"))
    rows = counted(len(comparison.rows), "configuration")
    words = [f"Of {rows}, {changed} differ." if changed else f"All {rows} agree."]
    words += [f"Chapter 2 shows differences in: {', '.join(settings)}."] if settings else []
    power = prose("{} {}", _NOT_MET if changed or settings else _MET, " ".join(words))
    draft.table(
        "What a product line is, and the conditions for data re-use",
        [("Clause", "<0.6"), ("Condition", "<2.6"), ("Finding", "<3.8")],
        [
            ("6.3", "The same form factor", stated("form_factor")),
            ("6.3", "The same key RF chipset and TAS algorithm", algorithm),
            ("6.3.1 a", "The reference model is certified first, or in the same time frame", stated("certification")),
            ("6.3.1 b", "The same transmit chain, in components and layout", stated("transmit_chain")),
            ("6.3.1 c", prose("The same output power characteristics, such as P_max, P_limit and tolerances"), power),
        ],
        "normal",
    )
    return bool(unlike) + bool(changed or settings)


def _devices(draft: Draft, variant: Device, reference: Device, comparison: Comparison) -> None:
    theirs, ours = comparison.implementations
    identities = [
        (name, *(getattr(device.identity, key) or NOT_GIVEN for device in (reference, variant)))
        for key, name in IDENTITY.items()
        if key not in ("description", "serial_number", "hmn") and key.upper() not in ours
    ]
    facts = [(key, theirs[key], Span(ours[key], "plain" if ours[key] == theirs[key] else "bad")) for key in ours]
    draft.table(
        "As their device files declare them",
        [("Item", "<1.8"), ("Reference model", "<2.6"), ("Variant", "<2.6")],
        [("Name", reference.name, variant.name), *identities, *facts],
    )


def _rows(draft: Draft, comparison: Comparison) -> None:
    def levels(row: Configuration | None) -> str:
        shown = ("P_max,nom", "P_limit,nom", "tolerance")
        return " / ".join(f"{levels_of(row)[name]:.2f}" for name in shown) if row else NONE

    draft.table(
        "P_max,nom and P_limit,nom in dBm, frame-averaged, and the tolerance in dB",
        [("Configuration", "<1.4"), ("Reference model", "^1.4"), ("Variant", "^1.4"), ("Difference", "<2.8")],
        [
            (row.name, levels(row.reference), levels(row.variant), Span("; ".join(row.power_changes), "bad"))
            if row.power_changes
            else (row.name, levels(row.reference), levels(row.variant), "None")
            for row in comparison.rows
        ],
    )
    draft.table(
        "Differences in exposure, which are not a condition of 6.3.1",
        [("Configuration", "<1.4"), ("Difference", "<5.6")],
        [(row.name, "; ".join(row.exposure_changes)) for row in comparison.rows if row.exposure_changes],
    )


def _validation(draft: Draft, evidence: ReferenceEvidence, rulebook: Rulebook) -> None:
    verdicts: dict[str, list[Verdict | None]] = {}
    for test in evidence.tests:
        step = rulebook.title_of(test)
        verdicts.setdefault(step, []).append(test.verdict)
    draft.table(
        "Its tests. Every verdict was recomputed from the samples for this document",
        [("Step", "<3"), ("Tests", ">1"), ("Passed", ">1"), ("Failed", ">1")],
        [
            (step, str(len(its)), str(its.count(Verdict.PASS)), str(its.count(Verdict.FAIL)))
            for step, its in verdicts.items()
        ],
    )
    for number, run in enumerate(evidence.runs, 1):
        unused = f" It is not counted, since {run.unused_because}." if run.unused_because else ""
        template = f"Run {number} began on {run.started_utc:%Y-%m-%d}. The SHA-256 digest of its summary is {{}}.{{}}"
        draft.say(template, Span(run.summary_sha256, "code"), unused)
