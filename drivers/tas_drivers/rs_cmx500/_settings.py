"""The CMX500's keys in the bench file."""

from typing import Literal

from pydantic import Field

from tas_drivers._cellular.call_box import CallBox, Command

Technology = Literal["NR", "LTE"]


class CmxSettings(CallBox.Settings):
    technologies: tuple[Technology, ...] = Field(default=("NR", "LTE"), min_length=1)
    """The cells that the driver creates and tests may use."""
    connector: str = Field(default="RF1C", pattern=r"^\w+$")
    """The RF connector that the path loss is applied to."""
    routed: bool = False
    """True once the cells TasNr and TasLte reach `connector`. Otherwise the operator is asked to route them."""
    nr_lte_mobility: Literal["handover", "redirection"] | None = None
    """The procedure that moves a call between NR and LTE on your instrument. Without it, no such test is made."""
    ue_id: str | None = Field(default=None, pattern=r"^[\w .-]+$")
    """With it, a drop releases the RRC connection of this UE. Without it, a drop switches the cell off."""
    nr_tdd_period_ms: float | None = Field(default=None, ge=2, le=10)
    """Fixes the period of the TDD pattern: 2, 2.5, 4, 5 or 10. Otherwise it follows each row's duty cycle."""
    nr_tdd_uplink_slots: int | None = Field(default=None, ge=1, le=18)
    """Fixes the number of uplink slots in a period. Otherwise it follows each row's duty cycle."""
    nr_waveform: Literal["DFT-s-OFDM", "CP-OFDM"] = "DFT-s-OFDM"
    """The uplink's waveform."""
    lte_tdd_configuration: int | None = Field(default=None, ge=0, le=6)
    """Fixes the UL/DL configuration. Otherwise it follows each row's duty cycle."""
    lte_special_subframe: int = Field(default=7, ge=0, le=9)
    """The special subframe configuration."""
    loop_tolerance_db: float = Field(default=0.5, gt=0, le=5)
    """How far from its target the closed loop may rest."""
    nr_downlink_dbm: float = Field(default=-74, ge=-140, le=0)
    """SSB EPRE at the phone."""
    lte_downlink_dbm: float = Field(default=-85, ge=-140, le=0)
    """RS EPRE at the phone."""
    network_timeout_s: float = Field(default=600, gt=0, le=3600)
    """How long the core network may take to be created or to go live."""
    setup_commands: dict[Technology, tuple[Command, ...]] = Field(default_factory=dict)
    """Your own commands for each technology, sent after the driver's set-up and before its cell goes on."""
