"""A simulated meter behind the driver that takes its commands from the bench file."""

from typing import Any

from tas_simulators import keysight_polled
from tas_simulators.hub import Hub


def serve(hub: Hub, name: str, antennas: tuple[str, ...]) -> tuple[keysight_polled.SimulatedU2000, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    sensor, entry = keysight_polled.serve(hub, name, antennas)
    return sensor, entry | {
        "driver": "scpi-meter",
        "setup": ["SYST:PRES", "SENS:AVER:STAT 0", "SENS:CORR:CSET2:STAT 0", "SENS:POW:AC:RANG 1", "UNIT1:POW DBM"],
        "frequency": "SENS:FREQ {frequency_hz}",
        "reading": "FETC1?",
        "unit": "dBm",
    }
