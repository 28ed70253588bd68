"""What `evaluate` is told about a log, and what it answers."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

from tas_bench._base.errors import InputError
from tas_bench._base.units import Power, dbm
from tas_bench._criteria.exposure import Exposures
from tas_bench._criteria.steps import Steps
from tas_bench._inputs.log import ColumnChoices
from tas_bench._model.arrays import Floats
from tas_bench._model.rules import WINDOW_S
from tas_bench._model.ruling import Finding, Ruling
from tas_bench._tables.source import Format


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """What the user says about a log."""

    limit: Power | None = None
    """P_limit,nom, frame-averaged."""
    maximum: Power | None = None
    """P_max,nom, which bounds a gap."""
    tolerance_db: float = 0.0
    loss_db: float = 0.0
    """From the antenna port to the sensor."""
    loss_warnings: tuple[Finding, ...] = ()
    """From reading the file that gave the loss."""
    duty_cycle: float = 1.0
    """Turns readings of burst power into frame averages."""
    sar_reference_w_per_kg: float | None = None
    """Point SAR at P_limit,nom with TAS off."""
    ps_sar_w_per_kg: float | None = None
    window_s: float | None = None
    """By default the file's own, and where it has none, that of SPR-004."""
    silence_is_real: bool = False
    """The user vouches that the device sent nothing where the log is silent."""
    form: Format = field(default_factory=Format)
    columns: ColumnChoices = field(default_factory=ColumnChoices)

    def __post_init__(self) -> None:
        ranges = (
            ("--tolerance", self.tolerance_db, 0, 5, "dB"),
            ("--loss", self.loss_db, 0, 90, "dB"),
            ("--duty-cycle", self.duty_cycle, 0.001, 1, "(or a percentage, such as 40%)"),
            ("--window", self.window_s, 0.001, 86400, "s"),
            ("--interval", self.columns.interval_s, 1e-7, 3600, "s"),
            ("--sar-reference", self.sar_reference_w_per_kg, 1e-6, 1000, "W/kg"),
            ("--ps-sar", self.ps_sar_w_per_kg, 1e-4, 20, "W/kg"),
        )
        for option, value, least, most, unit in ranges:
            if value is not None and not least <= value <= most:
                raise InputError(f"{option} must be from {least:g} to {most:g} {unit}, not {value:g}")
        for option, power in (("--limit", self.limit), ("--max", self.maximum)):
            if power is not None and not (math.isfinite(power.watts) and dbm(-90) <= power <= dbm(60)):
                raise InputError(f"{option} is implausible: {power}")
        if self.columns.limit is not None and (self.limit or self.sar_reference_w_per_kg):
            raise InputError("give the limit as a number or as a column, not both")
        if self.columns.window is not None and self.window_s:
            raise InputError("give the window as a number or as a column, not both")

    def given_for_logs(self) -> list[str]:
        """The options in use that only a log can take, as the command line spells them."""
        form, columns = self.form, self.columns
        values = {
            "--limit": self.limit,
            "--max": self.maximum,
            "--tolerance": self.tolerance_db,
            "--loss": self.loss_db,
            "--duty-cycle": self.duty_cycle != 1,
            "--sar-reference": self.sar_reference_w_per_kg,
            "--ps-sar": self.ps_sar_w_per_kg,
            "--silence-is-real": self.silence_is_real,
            "--power-column": columns.readings,
            "--ignore-column": columns.ignored,
            "--unit": columns.unit,
            "--limit-column": columns.limit,
            "--limit-unit": columns.limit_unit,
            "--window-column": columns.window,
            "--time-column": columns.time,
            "--time-unit": columns.time_unit,
            "--interval": columns.interval_s,
            "--date-order": columns.date_order,
            "--sheet": form.sheet,
            "--encoding": form.encoding,
            "--delimiter": form.delimiter,
            "--decimal": form.decimal or columns.decimal,
            "--skip-rows": form.skip_rows,
            "--last-row": form.last_row,
        }
        return [option for option, value in values.items() if value]


class Watcher(Protocol):
    """A follower of the trace while it is judged."""

    def begin(self, is_sar: bool, has_limit: bool) -> None:
        """Called again if the file needs a second pass."""

    def add(self, steps: Steps, exposures: Exposures, limit: Floats, maximum: Floats) -> None:
        """The exposure at the end of each step, and the levels in force during it."""


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`, and how the file was read."""

    result: Ruling
    windows_s: tuple[float, ...]
    """Rising."""
    simulated: bool
    read: dict[str, Any]
    """How the file was read: columns, units, interval and rows."""
    procedure: str = "spr-004"

    @property
    def is_spr_004(self) -> bool:
        return self.windows_s == (WINDOW_S,) and self.procedure == "spr-004"

    def as_json(self) -> dict[str, Any]:
        return self.result.model_dump(mode="json") | {
            "window_s": self.windows_s[-1],
            "windows_s": list(self.windows_s),
            "spr_004": self.is_spr_004,
            "simulated": self.simulated,
            "read": self.read,
        }
