"""The `[sar]` table of a bench file."""

from tas_bench._model.base import Model


class SarSetup(Model):
    """Which instruments fill the SAR-system role, and where the probe may go."""

    robot: str | None = None
    probe: str | None = None
    external: str | None = None
