"""The UXM's keys in the bench file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tas_drivers._assisted.settings import AssistedSettings
from tas_drivers._cellular.nr_carrier import Waveform

_GAPS = ("prepare", "modulations", "change_band", "change_duplex", "change_technology")


class UxmSettings(AssistedSettings):
    gaps = {"LTE": _GAPS, "NR": ("frame", *_GAPS)}

    technologies: tuple[Literal["LTE", "NR"], ...] = Field(default=("LTE", "NR"), min_length=1)
    """Those that the running application has cells for."""
    setup_file: str | None = Field(default=None, pattern=r"^[^\r\n\"]+$")
    """A saved set-up on the UXM, loaded before each call. It holds P-max, the uplink grants and no path loss."""
    nr_tdd_duty_cycle: float | None = Field(default=None, gt=0, lt=1)
    """The share of uplink slots in the NR TDD pattern of `setup_file`. Configurations that match it need no operator.
    """
    nr_waveform: Waveform = "DFT-s-OFDM"
    """The uplink's waveform."""
    lte_tdd_configuration: int | None = Field(default=None, ge=0, le=6)
    """Fixes the UL/DL configuration. Otherwise it follows each configuration's duty cycle."""
    lte_special_subframe: int = Field(default=7, ge=0, le=9)
    """The special subframe configuration."""
    nr_downlink_dbm: float = Field(default=-82, ge=-140, le=0)
    """EPRE at the device."""
    lte_downlink_dbm: float = Field(default=-85, ge=-140, le=0)
    """RS EPRE at the device."""

    @model_validator(mode="after")
    def _pattern_has_its_file(self) -> Self:
        if self.nr_tdd_duty_cycle is not None and self.setup_file is None:
            raise ValueError("nr_tdd_duty_cycle describes a saved set-up: name it in setup_file")
        return self
