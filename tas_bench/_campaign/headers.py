"""The part of an attempt's header that follows from the run's manifest."""

import hashlib
from datetime import datetime

from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Header, Radio
from tas_bench._model.summary import RunManifest
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._version import __version__


def seed_of(manifest: RunManifest, test_id: str) -> int:
    """A test's seed. No retry, and no repeat of an earlier run's failure, can draw an easier sequence."""
    for failure in manifest.rework.failures if manifest.rework else ():
        if failure.repeat == test_id and failure.seed is not None:
            return failure.seed
    return int.from_bytes(hashlib.sha256(f"{manifest.seed} {test_id}".encode()).digest()[:6])


def bare_header(manifest: RunManifest, test: PlannedTest, attempt: int, started_utc: datetime) -> Header:
    budget = manifest.bench.uncertainty.budget(test.measurement)
    rulebook, rows = manifest.rulebook, tuple(map(manifest.device.configuration, test.configurations))
    # In a short window, a late switch hides a lost history sooner.
    latest_s = min(CURRENT_THRESHOLDS.latest_after_burst_s, min(map(rulebook.window_s, rows)) / 6)
    radios = (
        Radio(configurations=names, measurement=test.measurement, budget=number if test.budget == "separate" else 0)
        for number, names in enumerate(test.names_by_radio)
    )
    return Header(
        software_version=__version__,
        device_name=manifest.device.name,
        test=test,
        configurations=rows,
        attempt=attempt,
        run_seed=manifest.seed,
        seed=seed_of(manifest, test.id),
        simulated=manifest.bench.simulated,
        started_utc=started_utc,
        procedure=rulebook.name,
        course=rulebook.kind(test.kind).course,
        windows_s={row.name: rulebook.window_s(row) for row in rows},
        sar_tolerance=rulebook.sar_tolerance,
        rules=manifest.bench.rules,
        thresholds=CURRENT_THRESHOLDS.model_copy(update={"latest_after_burst_s": latest_s}),
        radios=tuple(radios),
        channels=(),
        longest_pause_s=manifest.device.tas.longest_pause_s or 0.0,
        parameters=manifest.device.parameters_under(test.parameter_set),
        uncertainty_db=budget.expanded_db,
        uncertainty_is_example=budget.example,
    )
