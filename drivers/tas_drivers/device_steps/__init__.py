"""Controls the device under test by steps that the lab writes down."""

from tas_drivers.device_steps.driver import DeviceSteps

__all__ = ["DeviceSteps"]
