"""The simulated call boxes, by the names of their drivers."""

from collections.abc import Callable, Sequence
from typing import Any

from tas_bench.simulation import Device, InputError
from tas_simulators import anritsu, cmw500, cmx500, uxm
from tas_simulators.hub import Hub

_Serve = Callable[[Hub, str, bool], tuple[Any, dict[str, Any]]]
CALL_BOXES: dict[str, tuple[str, _Serve]] = {
    "rs-cmw500": ("cmw500", lambda hub, name, has_operator: cmw500.serve(hub, name)),
    "rs-cmx500": ("cmx500", lambda hub, name, has_operator: cmx500.serve(hub, name)),
    "anritsu-mt8821c": ("mt8821c", anritsu.serve_mt8821c),
    "anritsu-mt8000a": ("mt8000a", anritsu.serve_mt8000a),
    "keysight-uxm": ("uxm", uxm.serve),
}
"""Each one's name in the bench file, and the function that serves it."""


def choose_call_boxes(drivers: Sequence[str], device: Device) -> list[str]:
    """The drivers of the chosen call boxes. With no choice, those of R&S that the device needs."""
    drivers = [driver.strip() for driver in drivers]
    for driver in drivers:
        if driver not in CALL_BOXES:
            raise InputError(f"there is no simulated call box {driver!r}: choose from {', '.join(CALL_BOXES)}")
    has_nr = any(row.technology == "NR" for row in device.configurations)
    return list(dict.fromkeys(drivers)) or ["rs-cmw500", "rs-cmx500"][: 1 + has_nr]


def describe_call_boxes() -> str:
    return f"call boxes, for --bench sim:DRIVER[,DRIVER] and simulate --call-box:\n  {', '.join(CALL_BOXES)}"
