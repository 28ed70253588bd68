"""Judges a log from Python."""

from collections.abc import Sequence
from pathlib import Path

from tas_bench import _evaluate
from tas_bench._api.results import FileName, Judgement, judgement_of
from tas_bench._base.errors import InputError
from tas_bench._base.units import Power
from tas_bench._inputs.log import ColumnChoices
from tas_bench._tables.source import Format


def evaluate(
    file: FileName,
    *,
    limit: Power | None = None,
    maximum: Power | None = None,
    tolerance_db: float = 0.0,
    loss_db: float = 0.0,
    duty_cycle: float = 1.0,
    sar_reference_w_per_kg: float | None = None,
    power_columns: Sequence[str | int] = (),
    unit: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    interval_s: float | None = None,
    sheet: str | None = None,
    window_s: float | None = None,
    silence_is_real: bool = False,
    ignore_columns: Sequence[str | int] = (),
) -> Judgement:
    """Judge a log recorded elsewhere, or one of our HDF5 files. `limit` and `maximum` are nominal.

    A log with a long silence is `invalid`, unless `silence_is_real` vouches that the device sent nothing then.
    `ignore_columns` names the columns that you know to be harmless.
    """
    for name, power in (("limit", limit), ("maximum", maximum)):
        if not isinstance(power, Power | None):
            raise InputError(f"{name}= needs a power with its unit, such as dbm(20) or watts(0.1), not {power!r}")
    readings = [power_columns] if isinstance(power_columns, str | int) else power_columns
    ignored = [ignore_columns] if isinstance(ignore_columns, str | int) else ignore_columns
    options = _evaluate.LogOptions(
        limit=limit,
        maximum=maximum,
        tolerance_db=tolerance_db,
        loss_db=loss_db,
        duty_cycle=duty_cycle,
        sar_reference_w_per_kg=sar_reference_w_per_kg,
        window_s=window_s,
        silence_is_real=silence_is_real,
        form=Format(sheet=sheet),
        columns=ColumnChoices(
            time=time_column,
            time_unit=time_unit,
            interval_s=interval_s,
            readings=tuple(readings),
            unit=unit,
            ignored=tuple(ignored),
        ),
    )
    evaluation = _evaluate.evaluate(Path(file), options)
    return judgement_of(Path(file), evaluation.result, evaluation.simulated)
