"""Whether the level check and the SAR references give the samples a scale that can be trusted."""

from tas_bench._base.units import ratio_to_db, w_to_dbm
from tas_bench._criteria.timeline import Timeline
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import Finding, LevelCheck, SarReference
from tas_bench._model.thresholds import CURRENT_THRESHOLDS, Thresholds

_NO_SIGNAL_DB = -30.0


def allowed_level_db(row: Configuration, thresholds: Thresholds = CURRENT_THRESHOLDS) -> tuple[float, float]:
    """The lowest and the highest offset from P_max,nom that the level check allows."""
    low_db, high_db = row.tolerance_range_db
    return min(low_db, -thresholds.least_level_margin_db), max(high_db, thresholds.least_level_margin_db)


def level_problem(check: LevelCheck, row: Configuration, thresholds: Thresholds = CURRENT_THRESHOLDS) -> Finding | None:
    """Why the maximum power with TAS off shows that the bench is wrong, or None if it does not."""
    error_db = ratio_to_db(check.measured_w / row.p_max_nom_w)
    low_db, high_db = allowed_level_db(row, thresholds)
    if low_db <= error_db <= high_db:
        return None
    allowed_db = high_db if error_db > 0 else -low_db
    start = f"The level check {'after the test ' if check.time_s > 0 else ''}failed for {row.name}:"
    loudest = max(check.others_w, key=check.others_w.__getitem__, default=None)
    if loudest and check.others_w[loudest] > max(check.measured_w, row.p_max_nom_w / 100):
        return Finding.invalid(
            "level-check-failed",
            f"{start} the power is on the wrong port, {loudest} instead of {row.antenna}. Check cables and sensors.",
            error_db=error_db,
        )
    if error_db < _NO_SIGNAL_DB:
        return Finding.invalid(
            "level-check-failed",
            f"{start} there is no signal on port {row.antenna}. Check its cable and its sensor.",
            error_db=error_db,
        )
    return Finding.invalid(
        "level-check-failed",
        f"{start} with TAS off its maximum measures {w_to_dbm(check.measured_w):.2f} dBm. That is {error_db:+.2f} dB "
        f"from P_max,nom, and {allowed_db:g} dB is allowed. Check the path loss, the duty cycle and the device table.",
        error_db=error_db,
    )


def scale_problems(timeline: Timeline) -> list[Finding]:
    """Problems that leave neither a pass nor a failure proven."""
    header = timeline.header
    checks = timeline.of(LevelCheck)
    problems = [level_problem(check, header.configuration(check.configuration), header.thresholds) for check in checks]
    before = timeline.reference
    if before and before.reading_w_per_kg < header.rules.sar_reference_over_noise * before.noise_w_per_kg:
        problems.append(
            Finding.invalid(
                "sar-reference-noisy",
                f"The SAR reference of {before.reading_w_per_kg:.3g} W/kg is too near the noise of "
                f"{before.noise_w_per_kg:.3g} W/kg. It must be at least {header.rules.sar_reference_over_noise:g} "
                "times the noise.",
                reading_w_per_kg=before.reading_w_per_kg,
                noise_w_per_kg=before.noise_w_per_kg,
            )
        )
    return [problem for problem in problems if problem]


def unseen_factors(timeline: Timeline) -> dict[str, float]:
    """How far each row's lowest level check is under the unit's maximum. That may be loss, which hides power too."""
    header = timeline.header
    factors = {row.name: 1.0 for row in header.configurations}
    for check in timeline.of(LevelCheck) if header.thresholds.low_level_widens else ():
        row = header.configuration(check.configuration)
        # A check that failed leaves no scale to widen.
        if not level_problem(check, row, header.thresholds):
            factors[row.name] = max(factors[row.name], row.p_max_nom_w * check.expected_share / check.measured_w)
    return factors


def sar_drift(timeline: Timeline) -> float | None:
    """The repeated reference over the first. Of its two readings, one must not hide a change in the other."""
    after = [reference for reference in timeline.of(SarReference) if reference.phase == "after"]
    if not after or timeline.reference is None:
        return None
    first, last = timeline.reference, after[-1]
    drifts = [last.reference_w_per_kg / first.reference_w_per_kg, last.at_maximum_w_per_kg / first.at_maximum_w_per_kg]
    # A low load has the bursts of the full one, so its reading adds only the scatter of its few packets.
    if timeline.header.configurations[0].radio == "cellular":
        drifts.append(last.reading_w_per_kg / first.reading_w_per_kg)
    return max(drifts, key=lambda drift: abs(drift - 1))


def drift_problem(timeline: Timeline) -> Finding | None:
    drift, allowed_percent = sar_drift(timeline), timeline.header.rules.sar_drift_percent
    if drift is None or abs(drift - 1) * 100 <= allowed_percent:
        return None
    return Finding.invalid(
        "sar-reference-drifted",
        f"The SAR reference drifted by {drift - 1:+.1%} during the test, and {allowed_percent:g}% is allowed.",
        drift=drift - 1,
    )


def missing_references(timeline: Timeline) -> list[Finding]:
    header = timeline.header
    if timeline.is_sar:
        return (
            []
            if sar_drift(timeline) is not None
            else [
                Finding.invalid(
                    "sar-reference-missing", "The SAR reference was not measured both before and after the test."
                )
            ]
        )
    checked = {check.configuration for check in timeline.of(LevelCheck)}
    unchecked = [row.name for row in header.configurations if row.name not in checked and header.rules.level_check]
    return [Finding.invalid("level-check-missing", f"There is no level check for {name}.") for name in unchecked]
