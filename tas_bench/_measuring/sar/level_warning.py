"""The link's loss is found by taking the device's maximum for P_max,nom. The conducted tests measure it."""

import contextlib
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.units import ratio_to_db
from tas_bench._measuring.context import AttemptContext
from tas_bench._model.device import Configuration
from tas_bench._model.record import LevelCheck
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.run_folder import read_summary


def warn_if_the_maximum_decides(context: AttemptContext) -> None:
    """Only a warning, since a device whose every level is off by as much is rightly judged on its own scale."""
    row, ratio = context.rows[0], context.recording.figures.measured
    if row.technology == "GSM" or (maximum_w := _conducted_maximum_w(context.folder, row)) is None:
        return
    error = maximum_w / (row.p_max_nom_w * context.call.duty_share(row))
    if (ratio > 1) != (ratio * error > 1):
        context.recording.found(
            "warning",
            "sar-scale-off",
            "The SAR reference assumes that the device's maximum is P_max,nom. But its conducted maximum measured "
            f"{ratio_to_db(error):+.2f} dB from that. On the meter's scale the ratio would be {ratio * error:.3f}.",
        )


def _conducted_maximum_w(folder: Path, row: Configuration) -> float | None:
    with contextlib.suppress(InputError):
        for test in read_summary(folder).tests:
            if test.measurement == "conducted" and row.name in test.configurations and test.max_ratio is not None:
                with open_attempt(folder / test.file) as attempt:
                    checks = (event for event in attempt.events if isinstance(event, LevelCheck))
                    return next((check.measured_w for check in checks if check.configuration == row.name), None)
    return None
