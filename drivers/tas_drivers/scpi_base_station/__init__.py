"""Any SCPI call box, with its commands taken from the bench file."""

from tas_drivers.scpi_base_station._driver import TemplateBaseStation

__all__ = ["TemplateBaseStation"]
