"""The CMX500's keys in the bench file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tas_drivers._cellular.call_box import LteSettings
from tas_drivers._cellular.tester import (
    Command,
)

Technology = Literal["NR", "LTE"]
_Connector = Annotated[str, Field(pattern=r"^\w+$")]
_SignalPath = Annotated[str, Field(pattern=r"^[\w .:/()+-]+$")]


class CmxSettings(LteSettings):
    technologies: tuple[Technology, ...] = Field(default=("NR", "LTE"), min_length=1)
    """The cells that the driver creates. Leave out a technology that has no licence."""
    connector: _Connector | dict[Technology, _Connector] = "RF1C"
    """The RF connector whose correction table takes the path loss, or one for each technology."""
    signal_path: _SignalPath | dict[Technology, _SignalPath] | None = None
    """Use it in place of `connector` if the instrument has no correction tables. It names a connection of the test
    environment, or one for each technology, as EN-DC needs. A connection that has its own correction table is
    refused.
    """
    routed: bool = False
    """No command for RF routing is known, so the operator is asked to route the cells. Set this once they stay routed.
    """
    maximum_by: Literal["pattern", "closed-loop"] = "pattern"
    """The maximum is requested by an endless pattern of "up" commands, or by a closed loop at 33 dBm. The closed loop
    reaches the maximum only if the path loss is not set too high.
    """
    highest_modulation: Literal["16QAM", "64QAM", "256QAM"] = "256QAM"
    """The highest uplink modulation that the cells reserve resources for. Higher ones are refused. Lower this and
    `nr_widest_mhz` if the network cannot go live.
    """
    nr_widest_mhz: Literal[20, 25, 30, 40, 50, 60, 70, 80, 90, 100] = 100
    """The widest NR channel that the cell reserves resources for. Wider configurations are refused."""
    nr_lte_mobility: Literal["handover", "redirection"] | None = None
    """The procedure that moves a call between NR and LTE on your instrument. Without it, no such test is made."""
    ue_id: str | None = Field(default=None, pattern=r"^[\w .-]+$")
    """With it, a drop releases the RRC connection of this UE. Without it, a drop switches the cell off."""
    nr_tdd_period_ms: float | None = Field(default=None, ge=2, le=10)
    """Fixes the period of the TDD pattern: 2, 2.5, 4, 5 or 10. Otherwise it follows each configuration's duty cycle."""
    nr_tdd_uplink_slots: int | None = Field(default=None, ge=1, le=18)
    """Fixes the number of uplink slots in a period. Otherwise it follows each configuration's duty cycle."""
    nr_waveform: Literal["DFT-s-OFDM", "CP-OFDM"] = "DFT-s-OFDM"
    """The uplink's waveform."""
    loop_tolerance_db: float = Field(default=0.5, gt=0, le=5)
    """How far from its target the closed loop may rest."""
    nr_downlink_dbm: float = Field(default=-74, ge=-140, le=0)
    """SSB EPRE at the device."""
    lte_downlink_dbm: float = Field(default=-85, ge=-140, le=0)
    """RS EPRE at the device."""
    network_timeout_s: float = Field(default=600, gt=0, le=3600)
    """How long the core network may take to be created or to go live."""
    setup_commands: dict[Technology, tuple[Command, ...]] = Field(default_factory=dict)
    """Your own commands for each technology, sent after the driver's set-up and before its cell goes on."""

    def place_of(self, technology: str) -> str:
        """Its signal path, or else its connector."""
        places = self.connector if self.signal_path is None else self.signal_path
        return places if isinstance(places, str) else next(place for key, place in places.items() if key == technology)

    @model_validator(mode="after")
    def _has_a_place_for_each_technology(self) -> Self:
        for key, places in (("connector", self.connector), ("signal_path", self.signal_path)):
            if isinstance(places, dict) and (missing := [each for each in self.technologies if each not in places]):
                raise ValueError(f"{key} has no entry for {missing[0]}")
        return self
