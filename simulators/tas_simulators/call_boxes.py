"""The simulated instruments that make a link with the phone, by the names of their drivers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from tas_bench.simulation import Device, InputError
from tas_simulators import anritsu, cmw500, cmx500, uxm
from tas_simulators.hub import Hub
from tas_simulators.wireless import cmw_bluetooth, cmw_wlan, hostapd, iperf3

Served = tuple[Any, dict[str, Any]]
CALL_BOXES: dict[str, tuple[str, Callable[[Hub, str, bool], Served]]] = {
    "rs-cmw500": ("cmw500", lambda hub, name, has_operator: cmw500.serve(hub, name)),
    "rs-cmx500": ("cmx500", lambda hub, name, has_operator: cmx500.serve(hub, name)),
    "anritsu-mt8821c": ("mt8821c", anritsu.serve_mt8821c),
    "anritsu-mt8000a": ("mt8000a", anritsu.serve_mt8000a),
    "keysight-uxm": ("uxm", uxm.serve),
}
"""Each one's name in the bench file, and the function that serves it."""
_WIFI_DRIVERS = ("hostapd", "rs-cmw-wlan")
_DRIVERS = (*CALL_BOXES, *_WIFI_DRIVERS, "rs-cmw-bluetooth")


def choose_call_boxes(drivers: Sequence[str], device: Device) -> list[str]:
    """The drivers that were chosen. For each radio of the device with no choice, hostapd or those of R&S."""
    chosen = list(dict.fromkeys(driver.strip() for driver in drivers))
    for driver in chosen:
        if driver not in _DRIVERS:
            raise InputError(f"there is no simulated call box {driver!r}: choose from {', '.join(_DRIVERS)}")
    technologies = {row.technology for row in device.configurations}
    if technologies - {"WIFI", "BT"} and CALL_BOXES.keys().isdisjoint(chosen):
        chosen += ["rs-cmw500", "rs-cmx500"] if "NR" in technologies else ["rs-cmw500"]
    if "WIFI" in technologies and set(_WIFI_DRIVERS).isdisjoint(chosen):
        chosen.append("hostapd")
    return list(dict.fromkeys([*chosen, "rs-cmw-bluetooth"] if "BT" in technologies else chosen))


def serve_call_boxes(hub: Hub, drivers: Sequence[str], has_operator: bool) -> Iterator[tuple[str, Served]]:
    """Each instrument's name, with its simulator and its entry in the bench file."""
    for driver in drivers:
        if driver in CALL_BOXES:
            name, serve = CALL_BOXES[driver]
            yield name, serve(hub, name, has_operator)
        elif driver == "rs-cmw-bluetooth":
            yield "bluetooth", cmw_bluetooth.serve(hub, "bluetooth")
        else:
            for number in range(1, _most_wifi_links(hub.world.device) + 1):
                yield from _serve_wifi(hub, driver, f"-{number}" if number > 1 else "")


def _serve_wifi(hub: Hub, driver: str, suffix: str) -> Iterator[tuple[str, Served]]:
    name, source = f"access-point{suffix}", f"traffic{suffix}"
    simulator, entry = hostapd.serve(hub, name) if driver == "hostapd" else cmw_wlan.serve(hub, name)
    # The CMW's own traffic could not fill the air.
    yield name, (simulator, entry if driver == "hostapd" else entry | {"makes_traffic": False})
    yield source, iperf3.serve(hub, source, name, simulator.link)


def _most_wifi_links(device: Device) -> int:
    wifi = {row.name for row in device.configurations if row.technology == "WIFI"}
    return max([1, *(len(wifi.intersection(group.configurations)) for group in device.simultaneous)])


def describe_call_boxes() -> str:
    return f"call boxes, for --bench sim:DRIVER[,DRIVER] and simulate --call-box:\n  {', '.join(_DRIVERS)}"
