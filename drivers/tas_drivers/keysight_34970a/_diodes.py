"""From diode voltages to point SAR."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from tas_bench.driver import DriverSettings

Positive = Annotated[float, Field(gt=0)]
PerAxis = tuple[Positive, Positive, Positive]
_DENSITY_KG_PER_M3 = 1000.0


class Calibration(DriverSettings):
    """The probe in one liquid, over the frequencies for which its certificate holds."""

    from_mhz: Positive
    """The lowest frequency of this calibration."""
    to_mhz: Positive
    """The highest frequency of this calibration."""
    conv_f: Positive | PerAxis
    """ConvF, for all axes or for each."""
    conductivity_s_per_m: Positive
    """The conductivity of the liquid."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.from_mhz > self.to_mhz:
            raise ValueError("from_mhz must not be above to_mhz")
        return self


def point_sar_w_per_kg(
    diodes_v: NDArray[np.float64], norm_uv: PerAxis, dcp_mv: PerAxis, calibration: Calibration, duty_cycle: float
) -> NDArray[np.float64]:
    """One value for each row of three voltages. Noise below zero is kept, so that it averages out."""
    linear_v = diodes_v + diodes_v**2 / duty_cycle / (np.array(dcp_mv) * 1e-3)
    field_squared = linear_v * 1e6 / (np.array(norm_uv) * np.array(calibration.conv_f))
    return np.asarray(calibration.conductivity_s_per_m * field_squared.sum(axis=-1) / _DENSITY_KG_PER_M3)
