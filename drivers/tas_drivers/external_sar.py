"""A SAR system that only its vendor's software can drive, such as DASY or COMOSAR.

After each reference, the bench sends nine power steps in a rhythm that it draws for the attempt. It then finds them in
the export, which aligns the two clocks. The test is `invalid` if a set of steps is missing or fits twice. It is also
`invalid` if the two sets disagree on the offset by more than `sar.alignment_s`, or `interval_s` if that is longer. So
the export of another test is refused.

A typed path starts at the bench file's folder. If the file is wrong, the operator is asked again, up to twice.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from tas_bench.driver import Assumption, Driver, Identity, SampleBlock, read_series


class ExternalSarSystem(Driver):
    """The operator scans and records in the vendor's software, and the bench imports the export."""

    role = "external-sar"

    class Settings(Driver.Settings):
        interval_s: float = Field(gt=0, le=5)
        """The time from one value of the vendor's recording to the next."""
        quantity: Literal["point", "1g", "10g"] = "point"
        """Whether the values are point SAR, or averaged over a mass. Stored with each test."""
        time_column: str | int | None = None
        """A heading, or a number from 1. Found from the file if absent."""
        time_unit: str | None = None
        """Such as s or ms, if the heading does not say."""
        has_times: bool = True
        """False for an export with no time column, whose values are then interval_s apart."""
        date_order: Literal["dmy", "mdy", "ymd"] | None = None
        """For dates that could be read either way."""
        value_column: str | int | None = None
        """A heading, or a number from 1. Found from the file if absent."""
        value_unit: str | None = None
        """Such as W/kg or mW/g, if the heading does not say."""
        delimiter: str | None = None
        """The character between cells. It is found from the file if absent."""
        decimal: Literal[".", ","] | None = None
        """The decimal mark. It is found from the file if absent."""
        skip_rows: int = Field(default=0, ge=0)
        """Rows before the headings."""
        sheet: str | None = None
        """The sheet of a workbook."""
        encoding: str | None = None
        """The code page. It is found from the file if absent."""
        manufacturer: str = ""
        """The system's maker, for the report."""
        model: str = ""
        """Its model, for the report."""
        serial_number: str = ""
        """Its serial number, for the report."""

    settings: Settings

    def open(self) -> Identity:
        settings = self.settings
        return Identity(
            manufacturer=settings.manufacturer,
            model=settings.model,
            serial_number=settings.serial_number,
            options=(f"exports {settings.quantity} SAR",),
            simulated=settings.serial_number.startswith("SIMULATED"),
        )

    def interval_s(self) -> float:
        return self.settings.interval_s

    def assumptions(self) -> Iterator[Assumption]:
        yield Assumption("your settings name the right columns", shown_by=("SAR reading",))

    def read_export(self, path: Path) -> SampleBlock:
        settings = self.settings
        series = read_series(
            self.context.folder / path,
            time_column=settings.time_column,
            time_unit=settings.time_unit,
            interval_s=None if settings.has_times else settings.interval_s,
            date_order=settings.date_order,
            value_column=settings.value_column,
            value_unit=settings.value_unit,
            delimiter=settings.delimiter,
            decimal=settings.decimal,
            skip_rows=settings.skip_rows,
            sheet=settings.sheet,
            encoding=settings.encoding,
        )
        known = np.isfinite(series.values)
        return SampleBlock(series.time_s[known], series.values[known], trouble="; ".join(series.warnings) or None)
