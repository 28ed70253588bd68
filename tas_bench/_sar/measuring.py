"""Single-point SAR (6.2.1.2), by whichever system the bench has."""

from tas_bench._runner.measurement import AttemptContext, Measuring
from tas_bench._sar.external import ExternalMeasuring
from tas_bench._sar.robotic import RoboticMeasuring


def sar_measuring(context: AttemptContext) -> Measuring:
    setup = context.equipment.bench.sar
    assert setup is not None
    return ExternalMeasuring(context, setup) if setup.external else RoboticMeasuring(context, setup)
