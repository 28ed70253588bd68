"""Everything that a driver needs. Register the class in the entry-point group `tas_bench.drivers`."""

from tas_bench._base.clock import Clock
from tas_bench._base.errors import InputError, InstrumentError, LinkError, MotionError, QueryRefusedError
from tas_bench._base.units import dbm_to_w, w_to_dbm
from tas_bench._inputs.series import read_series
from tas_bench._inputs.toml_file import read_settings, validated
from tas_bench._link.driver import Assumption, Driver, DriverContext, DriverSettings
from tas_bench._link.meter import FetchingMeter, PolledMeter
from tas_bench._link.meter_timeline import SampleTimeline
from tas_bench._link.scpi import ScpiDriver
from tas_bench._link.stream import ByteStream
from tas_bench._model.configuration import Configuration
from tas_bench._model.health import HealthControl
from tas_bench._model.parameters import ParameterSet
from tas_bench._model.roles import (
    AssistedPairStation,
    BaseStation,
    Call,
    CallSettings,
    DeviceAction,
    DeviceControl,
    DualUplinkStation,
    ExternalSar,
    FramingStation,
    Identity,
    ParameterControl,
    PowerCap,
    PowerMeter,
    PreparingStation,
    Probe,
    Prompt,
    ReadingBackStation,
    Robot,
    SampleBlock,
    WakingControl,
)
from tas_bench._model.traffic_roles import AccessPoint, Flow, Preparation, PreparingControl, TrafficSource

__all__ = [
    "AccessPoint",
    "AssistedPairStation",
    "Assumption",
    "BaseStation",
    "ByteStream",
    "Call",
    "CallSettings",
    "Clock",
    "Configuration",
    "DeviceAction",
    "DeviceControl",
    "Driver",
    "DriverContext",
    "DriverSettings",
    "DualUplinkStation",
    "ExternalSar",
    "FetchingMeter",
    "Flow",
    "FramingStation",
    "HealthControl",
    "Identity",
    "InputError",
    "InstrumentError",
    "LinkError",
    "MotionError",
    "ParameterControl",
    "ParameterSet",
    "PolledMeter",
    "PowerCap",
    "PowerMeter",
    "Preparation",
    "PreparingControl",
    "PreparingStation",
    "Probe",
    "Prompt",
    "QueryRefusedError",
    "ReadingBackStation",
    "Robot",
    "SampleBlock",
    "SampleTimeline",
    "ScpiDriver",
    "TrafficSource",
    "WakingControl",
    "dbm_to_w",
    "read_series",
    "read_settings",
    "validated",
    "w_to_dbm",
]
