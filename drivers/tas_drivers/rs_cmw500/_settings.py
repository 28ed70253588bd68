"""The CMW500's keys in the bench file."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from tas_drivers._cellular.call_box import LteSettings
from tas_drivers._cellular.tester import (
    Command,
    SimKey,
)

Technology = Literal["LTE", "WCDMA", "GSM"]
_Route = Annotated[str, Field(pattern=r"^\w+,\w+,\w+,\w+$")]
_Pair = Literal["LTE-WCDMA", "LTE-GSM", "WCDMA-LTE", "WCDMA-GSM", "GSM-LTE", "GSM-WCDMA"]


class CmwSettings(LteSettings):
    technologies: tuple[Technology, ...] = Field(default=("LTE", "WCDMA", "GSM"), min_length=1)
    """The signalling applications that tests may use."""
    route: _Route = "RF1C,RX1,RF1C,TX1"
    """The RX connector, RX module, TX connector and TX module of the cell."""
    handover_route: _Route | None = None
    """The route of the second cell in a change of technology. It uses other modules, as in "RF3C,RX2,RF3C,TX2"."""
    handover_extra_loss_db: float = Field(default=0, ge=-50, le=50)
    """How much more loss the path to `handover_route` has than the path to `route`."""
    handover_mechanisms: dict[_Pair, Literal["RED", "HAND", "CCOR", "MTCS"]] = Field(default_factory=dict)
    """The mechanism for a pair of technologies, such as { LTE-WCDMA = "HAND" }, in place of the driver's choice."""
    secondary_route: _Route | None = None
    """As `route`, for the second uplink of LTE carrier aggregation, on other modules, such as "RF1C,RX3,RF1C,TX3"."""
    secondary_extra_loss_db: float = Field(default=0, ge=-50, le=50)
    """How much more loss the path to `secondary_route` has than the path to `route`."""
    secondary_unit: str = Field(default="SUW2", pattern=r"^\w+$")
    """The signalling unit for the second LTE carrier."""
    correction_tables: Literal["subtract", "none"] = "subtract"
    """The instrument adds an active correction table to the path loss. The driver reads each table, subtracts it, and
    leaves it active. "none" skips this, and promises that no table is active.
    """
    lte_unit: str = Field(default="SUW1", pattern=r"^\w+$")
    """The signalling unit for LTE."""
    gsm_unit: str = Field(default="SUU1", pattern=r"^\w+$")
    """The signalling unit for GSM."""
    lte_live_frame_change: bool = False
    """Set it if your instrument can change the UL/DL configuration during a call. R&S does not document this, so let
    `check` try it. Without it, pin a pair of configurations that have the same duty cycle.
    """
    lte_block_position: Literal["LOW", "MID", "HIGH"] = "LOW"
    """Where the uplink's resource blocks lie in the channel."""
    lte_drop: Literal["cell-off", "release"] = "cell-off"
    """How an LTE call is dropped. Try "release" if the device is slow to find the cell again. A release that leaves RRC
    connected is an error.
    """
    gsm_service: Literal["voice", "gprs", "egprs"] = "voice"
    """The simplest service to use. Several slots need at least GPRS, and 8PSK needs EGPRS."""
    gsm_slots: int | None = Field(default=None, ge=1, le=4)
    """Fixes the number of uplink slots. Otherwise it follows each configuration's duty cycle."""
    gsm_auto_answer: bool = False
    """True if the device answers a voice call by itself. Otherwise the operator is asked to."""
    lte_downlink_dbm: float = Field(default=-80, ge=-140, le=0)
    """RS EPRE at the device, per 15 kHz."""
    wcdma_downlink_dbm: float = Field(default=-56, ge=-130, le=0)
    """The downlink's power at the device."""
    gsm_downlink_dbm: float = Field(default=-80, ge=-130, le=0)
    """The traffic channel's level at the device."""
    sim_key: SimKey | None = Field(default=None, repr=False)
    """The test SIM's secret key, as 32 hex digits. Without it the instrument's security settings stay as they are."""
    opc_key: SimKey | None = Field(default=None, repr=False)
    """The OPc of a SIM that uses MILENAGE, as 32 hex digits. It needs `sim_key`. The GSM application has no MILENAGE,
    so it then does not authenticate.
    """
    setup_commands: dict[Technology, tuple[Command, ...]] = Field(default_factory=dict)
    """Your own commands for each technology, sent after the driver's set-up and before its cell goes on."""

    @field_validator("setup_commands")
    @classmethod
    def _hold_no_key(cls, commands: dict[Technology, tuple[str, ...]]) -> dict[Technology, tuple[str, ...]]:
        if any("SKEY" in command.upper() for each in commands.values() for command in each):
            raise ValueError("give the SIM's key as sim_key, which is masked in everything that is stored")
        return commands

    @model_validator(mode="after")
    def _opc_has_its_key(self) -> Self:
        if self.opc_key and not self.sim_key:
            raise ValueError("opc_key needs sim_key")
        return self
