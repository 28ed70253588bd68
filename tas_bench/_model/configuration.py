"""One row of the device table: a technology, band, antenna and state, with its power levels."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, Literal

from pydantic import Field, model_validator

from tas_bench._base.units import Power, db_to_ratio, dbm_to_w, watts
from tas_bench._model.bands import channel_at
from tas_bench._model.base import Model

Technology = Literal["LTE", "NR", "WCDMA", "GSM", "WIFI", "BT"]
RadioKind = Literal["cellular", "wifi", "bluetooth"]
RADIO_NAMES: dict[RadioKind, str] = {"cellular": "Cellular", "wifi": "Wi-Fi", "bluetooth": "Bluetooth"}
TRAFFIC_RADIOS: dict[str, RadioKind] = {"WIFI": "wifi", "BT": "bluetooth"}
"""The technologies that are asked for traffic, and not for a power."""
MimoPower = Literal["each", "total"]
SAR_LIMIT_W_PER_KG = {1: 1.6, 10: 4.0}
_ROUNDING_DB = 1e-9


class Configuration(Model):
    """One configuration of the device. The `_dbm` fields are as typed, and the `_w` properties are frame-averaged."""

    name: str = Field(min_length=1)
    """A unique name. If it is absent, it is made from the other columns."""
    technology: Technology
    """`LTE` (4G, E-UTRA), `NR` (5G NR), `WCDMA` (UMTS, HSPA, 3G), `GSM` (GPRS, EDGE, 2G), `WIFI` (WLAN) or `BT`
    (Bluetooth). The last two are read only if `[tas] radios` declares them.
    """
    band: str
    """`2` for LTE and WCDMA, `n78` for NR, and `850`, `900`, `1800` or `1900` for GSM. A table can also say `B2`, `Band
    2`, `II` or `PCS1900`. For Wi-Fi and Bluetooth it is `2.4`, `5` or `6`, or a name such as `U-NII-3`.
    """
    duplex: Literal["FDD", "TDD"]
    """`FDD` or `TDD`. It follows from the band, and must agree with it."""
    modulation: str
    """`BPSK`, `QPSK`, `16QAM`, `64QAM` or `256QAM`. For GSM, it is `GMSK` or `8PSK`. Wi-Fi and Bluetooth need none."""
    antenna: str = Field(min_length=1)
    """Your name for the antenna, with no `/`. The bench file uses the same name."""
    state: str = Field(min_length=1)
    """Your name for the operating state."""
    frequency_mhz: float = Field(gt=0)
    """The uplink frequency. It must lie in the band. The default is the middle of the band."""
    p_max_nom_dbm: float
    """P_max,nom. A table must state its unit: dBm, mW or W."""
    p_limit_nom_dbm: float
    """P_limit,nom. A table must state its unit: dBm, mW or W."""
    tolerance_db: float = Field(ge=0)
    """The tolerance that is added to both powers."""
    lower_tolerance_db: float | None = Field(default=None, ge=0)
    """How far under nominal a unit may be, from a tolerance such as `+1.0/-1.5`. None if both sides are equal."""
    power_basis: Literal["frame", "burst"] = "frame"
    """Whether the two powers are `frame` averages or `burst` levels. TDD and GSM require it."""
    duty_cycle: float = Field(default=1.0, gt=0, le=1)
    """The share of time on air, written as `0.4`, `40%` or `1/8`. TDD and GSM require it."""
    ps_sar_w_per_kg: float = Field(gt=0)
    """psSAR, from the RF exposure brief."""
    sar_mass_g: Literal[1, 10] = 1
    """The mass of psSAR: 1 or 10. A heading such as `psSAR 10g` gives it for the whole column."""
    sar_target_w_per_kg: float | None = Field(default=None, gt=0)
    """The design target for SAR. It takes the place of psSAR in the worst case of a proximity sensor."""
    bandwidth_mhz: float | None = Field(default=None, gt=0)
    """The channel bandwidth of the SAR assessment."""
    resource_blocks: int | None = Field(default=None, gt=0)
    """The number of resource blocks in the SAR assessment."""
    position: str | None = None
    """The test position of the SAR assessment, in your words."""
    separation_mm: float | None = Field(default=None, ge=0)
    """The separation distance of the SAR assessment."""
    mode: str = ""
    """For Wi-Fi, a standard such as `802.11ax`. For Bluetooth, `BR`, `EDR` or `LE`."""
    apd_w_per_m2: float | None = Field(default=None, gt=0)
    """For Wi-Fi at 6 GHz: the absorbed power density over 4 cm², at the same power as psSAR."""
    ipd_w_per_m2: float | None = Field(default=None, gt=0)
    """Likewise the incident power density."""
    chains: tuple[str, ...] = ()
    """The antennas of a MIMO row, which all send at once. It is empty for any other row."""
    mimo_power: MimoPower = "each"
    """Whether the `_dbm` fields of a MIMO row are for `each` chain, or their `total`. A `_w` property is for one."""

    @model_validator(mode="before")
    @classmethod
    def _traffic_needs_no_cellular_fields(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("technology") in tuple(TRAFFIC_RADIOS):
            return {"duplex": "TDD", "modulation": "", "power_basis": "burst"} | given
        return given

    @property
    def radio(self) -> RadioKind:
        """The kind of radio: `cellular`, `wifi` or `bluetooth`."""
        return TRAFFIC_RADIOS.get(self.technology, "cellular")

    @property
    def channel(self) -> int | None:
        """The number of its Wi-Fi or Bluetooth channel, if its frequency is the centre of one."""
        return None if self.radio == "cellular" else channel_at(self.technology, self.band, self.frequency_mhz)

    @property
    def antennas(self) -> tuple[str, ...]:
        """The antenna ports on which it sends."""
        return self.chains or (self.antenna,)

    def _frame_w(self, level_dbm: float) -> float:
        chain_w = dbm_to_w(level_dbm) / (len(self.antennas) if self.mimo_power == "total" else 1)
        return chain_w * (self.duty_cycle if self.power_basis == "burst" else 1.0)

    @property
    def p_max_nom_w(self) -> float:
        """P_max,nom in watts."""
        return self._frame_w(self.p_max_nom_dbm)

    @property
    def p_limit_nom_w(self) -> float:
        """P_limit,nom in watts."""
        return self._frame_w(self.p_limit_nom_dbm)

    @property
    def p_max_w(self) -> float:
        """P_max in watts, with the tolerance."""
        return self.p_max_nom_w * db_to_ratio(self.tolerance_db)

    @property
    def p_limit_w(self) -> float:
        """P_limit in watts, with the tolerance (equation 1)."""
        return self.p_limit_nom_w * db_to_ratio(self.tolerance_db)

    @property
    def tolerance_range_db(self) -> tuple[float, float]:
        """The lowest and the highest offset from nominal that a unit may have."""
        return -(self.tolerance_db if self.lower_tolerance_db is None else self.lower_tolerance_db), self.tolerance_db

    @property
    def p_max_nom(self) -> Power:
        """P_max,nom as a `Power`."""
        return watts(self.p_max_nom_w)

    @property
    def p_limit_nom(self) -> Power:
        """P_limit,nom as a `Power`."""
        return watts(self.p_limit_nom_w)

    @property
    def gap_db(self) -> float:
        """How far the limit lies under the maximum."""
        return self.p_max_nom_dbm - self.p_limit_nom_dbm

    @property
    def in_range(self) -> bool:
        """Whether the limit is 2 to 4 dB under the maximum, as 6.2 asks."""
        return 2 - _ROUNDING_DB <= self.gap_db <= 4 + _ROUNDING_DB

    @property
    def transparent(self) -> bool:
        return self.gap_db <= _ROUNDING_DB

    @property
    def sar_share(self) -> float:
        """psSAR as a share of its SAR limit, so that 1 g and 10 g values compare."""
        return self.ps_sar_w_per_kg / SAR_LIMIT_W_PER_KG[self.sar_mass_g]

    @property
    def allowed_sar_share(self) -> float:
        """SAR_target as a share of the SAR limit, or psSAR where the table gives no target."""
        return (self.sar_target_w_per_kg or self.ps_sar_w_per_kg) / SAR_LIMIT_W_PER_KG[self.sar_mass_g]

    def same_path(self, other: "Configuration") -> bool:
        """Whether the two send the same signal on the same antenna, so that at most the state differs."""
        return self.antenna == other.antenna and self.same_radio(other)

    def same_radio(self, other: "Configuration") -> bool:
        """Whether the base station has nothing to change between the two."""
        return self.carrier == other.carrier

    @property
    def carrier(self) -> tuple[object, ...]:
        """All that the base station sets for it."""
        return _CARRIER(self)


RowsByRadio = Sequence[Sequence[Configuration]]
"""For each radio of a test, the configurations that it goes through in turn."""
_CARRIER = attrgetter(
    "technology", "band", "duplex", "modulation", "frequency_mhz", "duty_cycle", "bandwidth_mhz", "resource_blocks",
    "mode",
)  # fmt: skip
