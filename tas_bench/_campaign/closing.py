"""The level check at the end of a cabling, for the tests that could not repeat theirs without a person."""

from collections.abc import Sequence

from tas_bench._base.errors import Abandoned, InstrumentError
from tas_bench._measuring.conducted import ConductedMeasuring
from tas_bench._measuring.context import AttemptContext
from tas_bench._model.device import Configuration
from tas_bench._model.record import LevelCheck


def closing_levels(contexts: Sequence[AttemptContext]) -> tuple[LevelCheck, ...]:
    """One check for each row of these tests. Raises `InstrumentError` if one cannot be made, and leaves no call up."""
    checks: dict[str, LevelCheck] = {}
    with contexts[0].director.tas_off():
        for context in contexts:
            for row in context.rows:
                if row.name not in checks:
                    checks[row.name] = _check(context, row)
    return tuple(checks.values())


def _check(context: AttemptContext, row: Configuration) -> LevelCheck:
    retries = context.equipment.bench.run.retries
    while True:
        try:
            return ConductedMeasuring(context).check_level(row, context.call)
        except (InstrumentError, Abandoned) as error:
            if not retries:
                raise InstrumentError(f"The closing level check of {row.name} could not be made: {error}") from error
            retries -= 1
