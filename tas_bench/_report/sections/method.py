"""The set-up, the instruments, and the measurements that give the samples their scale."""

from collections.abc import Iterator

from tas_bench._base.units import ratio_to_db, w_to_dbm
from tas_bench._criteria.references import allowed_level_db, level_problem, sar_drift
from tas_bench._criteria.timeline import Timeline
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._plot.scan_figure import draw_scan
from tas_bench._plot.setup_figure import Sketch, draw_conducted_setup, draw_sar_setup, sketch_of
from tas_bench._report.details import InstrumentDetails, overlaid
from tas_bench._report.document import TableRow, TextLike, prose
from tas_bench._report.draft import NONE, Draft, by_runs, number, outcome, shaded, toml_table
from tas_bench._report.model import Report, ReportedTest, labels
from tas_bench._report.runs import ReportedAttempt, ReportedRun

_ROLES = {
    "base-station": "Call box",
    "access-point": "Access point or tester",
    "traffic-source": "Traffic source",
    "power-meter": "Power sensor",
    "probe": "SAR probe read-out",
    "external-sar": "SAR system",
    "robot": "Probe robot",
}
# No result rests on a reading of these, so only what the lab has given is shown.
_UNCALIBRATED = ("robot", "access-point", "traffic-source")
_LEVEL_MARGIN_DB = CURRENT_THRESHOLDS.least_level_margin_db


def instruments_of(report: Report) -> list[record.InstrumentRecord]:
    """Those that measured, moved or made a link, with the calibration that the details give."""
    used: dict[tuple[str, str, str, str], record.InstrumentRecord] = {}
    for run in report.runs:
        for item in (item for attempt in run.attempts if attempt.header for item in attempt.header.instruments):
            stored = InstrumentDetails(calibration_date=item.calibration_date, calibration_due=item.calibration_due)
            known = overlaid([stored, report.details.instruments.get(item.name, InstrumentDetails())])
            serial = item.identity.serial_number or known.serial_number or ""
            identity = item.identity.model_copy(update={"serial_number": serial})
            changes = {"identity": identity, **known.model_dump(exclude={"serial_number"})}
            used[item.name, identity.model, serial, str(known)] = item.model_copy(update=changes)
    # An attempt that ended before an instrument answered adds nothing about it.
    answered = {item.name for item in used.values() if item.identity.model}
    kept = [item for item in used.values() if item.identity.model or item.name not in answered]
    return [item for role in _ROLES for item in sorted(kept, key=lambda item: item.name) if item.role == role]


def instruments(draft: Draft, report: Report) -> None:
    def cells(item: record.InstrumentRecord) -> list[TextLike]:
        table, identity = toml_table("instruments", item.name), item.identity
        is_software = item.role == "traffic-source" and not identity.serial_number
        dates = {"calibration_date": item.calibration_date, "calibration_due": item.calibration_due}
        return [
            item.name,
            _ROLES[item.role],
            f"{identity.manufacturer} {identity.model}".strip() or item.driver,
            NONE if is_software else draft.need(identity.serial_number, table, "serial_number"),
            identity.firmware or NONE,
            *(
                NONE if item.role in _UNCALIBRATED and not day else draft.need(day, table, key)
                for key, day in dates.items()
            ),
        ]

    draft.table(
        "Instruments, as they identified themselves",
        [
            *(("Name", "<0.7"), ("Role", "<1.2"), ("Make and model", "<1.6"), ("Serial number", "<1.4")),
            *(("Firmware", "<0.8"), ("Calibrated", "<0.85"), ("Due", "<0.85")),
        ],
        map(cells, instruments_of(report)),
    )


def _sketch(run: ReportedRun, measurement: str) -> Sketch:
    headers = [each.header for each in run.attempts if each.header and each.header.test.measurement == measurement]
    return sketch_of(run.manifest.bench, headers, run.simulated)


def conducted_set_up(draft: Draft, report: Report) -> None:
    draft.heading("", "Conducted power")
    if not (runs := report.runs_measuring("conducted")):
        draft.say("No conducted test was run.")
        return
    rows = [row for row in report.device.configurations if report.tests_of(row)]
    words = {
        "The call box (base station simulator) makes the call and requests each power.": any(
            row.radio == "cellular" for row in rows
        ),
        "For Wi-Fi and Bluetooth, an access point or a tester makes the link, and the bench offers traffic.": any(
            row.radio != "cellular" for row in rows
        ),
        "A sensor on each cabled antenna port records the output power, and the path loss is added. Every power in "
        "this report is frame-averaged and referred to the antenna port. If several ports are recorded, their "
        "normalised powers are added.": True,
        "The chains of a MIMO configuration are not added: the highest counts.": any(row.chains for row in rows),
    }
    draft.say(" ".join(sentence for sentence, applies in words.items() if applies))
    for sketch, which in by_runs(runs, lambda run: _sketch(run, "conducted")):
        draft.figure(draw_conducted_setup(sketch), f"Set-up for conducted power, drawn from the bench file{which}")
    draft.say(
        "An error in a path loss could hide power over the limit. So each configuration's maximum power is first "
        f"measured with TAS off. It must be within its tolerance (at least {_LEVEL_MARGIN_DB:g} dB) of P_max,nom."
    )
    draft.table(
        "Path losses, sampling and level checks",
        [
            *(("Configuration", "<1.4"), ("Sensor", "<0.8"), ("Sampling", "<1"), ("Loss to sensor (dB)", ">0.6")),
            *(("Loss to call box (dB)", ">0.75"), ("P_max,nom (dBm)", ">0.6"), ("Measured (dBm)", ">0.7")),
            *(("Error (dB)", ">0.5"), ("Allowed (dB)", ">0.6"), ("Check", "^0.6")),
        ],
        _level_checks(report),
    )


def _level_checks(report: Report) -> Iterator[TableRow | tuple[TextLike, ...]]:
    for run in report.runs:
        rows: dict[tuple[TextLike, ...], None] = {}
        for attempt in run.attempts:
            if (header := attempt.header) is None or header.test.measurement != "conducted":
                continue
            checks = {check.configuration: check for check in attempt.of(record.LevelCheck)}
            for row in header.configurations:
                # A MIMO configuration has a sensor for each chain.
                channels = [each for each in header.channels if each.sees(row)][: len(row.antennas)]
                check = checks.get(row.name)
                if not channels or (check is None and header.rules.level_check):
                    continue
                found: tuple[TextLike, ...] = (NONE, NONE, NONE, outcome("waived"))
                if check:
                    heard = check.measured_w > 0
                    found = (
                        number(w_to_dbm(check.measured_w) if heard else None, ".2f"),
                        number(ratio_to_db(check.measured_w / row.p_max_nom_w) if heard else None, "+z.2f"),
                        "{:+g} to {:+g}".format(*allowed_level_db(row)),
                        outcome("fail" if level_problem(check, row) else "pass"),
                    )
                sensors = ("\n".join(lines) for lines in zip(*(_sensor(each, row) for each in channels), strict=True))
                loss = number(header.base_station_loss_db.get(row.name), ".2f")
                rows[row.name, *sensors, loss, f"{w_to_dbm(row.p_max_nom_w):.2f}", *found] = None
        if rows and len(report.runs) > 1:
            yield shaded(f"Run {run.number}")
        yield from rows


def _sensor(channel: record.Channel, row: Configuration) -> tuple[str, str, str]:
    sampling = f"{channel.interval_s * 1000:g} ms, {'gapless' if channel.gapless else 'sampled'}"
    return channel.instrument, sampling, number(channel.loss_db.get(row.name), ".2f")


def sar_set_up(draft: Draft, report: Report, steps: str) -> None:
    draft.heading("", "Single point SAR")
    if not (runs := report.runs_measuring("sar")):
        draft.say("No single point SAR test was run.")
        return
    draft.say(steps)
    for sketch, which in by_runs(runs, lambda run: _sketch(run, "sar")):
        draft.figure(draw_sar_setup(sketch), f"Set-up for single point SAR, drawn from the bench file{which}")
    draft.table(
        "References with TAS off. The reference is the SAR at maximum power, scaled from the unit's maximum to "
        "P_limit,nom. The drift is the larger change of the two readings",
        [
            *(("Test", "<0.4"), ("Configuration", "<1.2"), ("Position", "<0.9"), ("Sampling", "<0.65")),
            ("Unit's maximum", "<0.85"),
            *(("Request (dBm)", ">0.62"), ("Reading (W/kg)", ">0.62"), ("At max. (W/kg)", ">0.6")),
            *(("Reference (W/kg)", ">0.72"), ("After (W/kg)", ">0.55"), ("Drift (%)", ">0.45")),
        ],
        _references(report),
    )
    scans: dict[record.SarScan, list[ReportedTest]] = {}
    for test, attempt in report.standing:
        for scan in attempt.of(record.SarScan):
            scans.setdefault(scan.model_copy(update={"time_s": 0.0}), []).append(test)
    for scan, tests in scans.items():
        simulated = any(report.run_of(test.standing).simulated for test in tests if test.standing)
        draft.figure(draw_scan(scan, simulated), prose("Area scan of {}, for {}", tests[0].route, labels(tests)))
    scanned = [test for tests in scans.values() for test in tests]
    if others := [test for test, each in report.standing if _is_imported(each) and test not in scanned]:
        draft.say("The area scans of {} are not in these records: the external SAR system keeps them.", labels(others))


def _is_imported(attempt: ReportedAttempt) -> bool:
    return attempt.header is not None and any(item.role == "external-sar" for item in attempt.header.instruments)


def _describe_maximum(maximum: record.UnitMaximum | None, nominal_w: float) -> str:
    if maximum is None or maximum.source is None:
        return "not measured"
    return f"{w_to_dbm(maximum.share * nominal_w):.2f} dBm, {maximum.source.replace('-', ' ')}"


def _references(report: Report) -> Iterator[list[TextLike]]:
    for test, attempt in report.standing:
        references = {reference.phase: reference for reference in attempt.of(record.SarReference)}
        if attempt.header is None or (before := references.get("before")) is None:
            continue
        row = attempt.header.configurations[0]
        after = references["after"].reference_w_per_kg if "after" in references else None
        drift = sar_drift(Timeline(attempt.header, attempt.events))
        distance = "" if row.separation_mm is None else f", {row.separation_mm:g} mm"
        readings = (before.reading_w_per_kg, before.at_maximum_w_per_kg, before.reference_w_per_kg, after)
        yield [
            *(test.label, row.name, f"{row.position or 'As assessed for SAR'}{distance}"),
            ", ".join(f"{channel.interval_s * 1000:.0f} ms" for channel in attempt.header.channels),
            _describe_maximum(before.maximum, row.p_max_nom_w),
            f"{w_to_dbm(before.requested_w):.2f}",
            *(number(reading, ".3f") for reading in readings),
            number(drift and 100 * (drift - 1), "+z.1f"),
        ]
