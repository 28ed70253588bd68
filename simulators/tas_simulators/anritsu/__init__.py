"""Simulated Anritsu call boxes: the MT8821C, and the MT8000A with an MT8821C as its anchor."""

from typing import Any

from tas_simulators._camping import panel_steps
from tas_simulators.anritsu._instruments import Mt8000aSimulator, Mt8821cSimulator
from tas_simulators.hub import Hub

__all__ = ["Mt8000aSimulator", "Mt8821cSimulator", "serve_mt8000a", "serve_mt8821c"]

_TARGET = ("technology", "duplex", "downlink_channel", "bandwidth_mhz")


def serve_mt8821c(hub: Hub, name: str, has_operator: bool) -> tuple[Mt8821cSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Mt8821cSimulator(hub.world, name)
    commands: dict[str, dict[str, Any]] = {"LTE": {}, "WCDMA": {"prepare": []}}
    for technology, step in (("LTE", "change_duplex"), ("LTE", "change_technology"), ("WCDMA", "change_technology")):
        if not has_operator:
            commands[technology][step] = panel_steps(step, *_TARGET)
    return simulator, {"driver": "anritsu-mt8821c", "address": hub.listen_visa(name, simulator), "commands": commands}


def serve_mt8000a(hub: Hub, name: str, has_operator: bool) -> tuple[Mt8000aSimulator, dict[str, Any]]:
    """The same."""
    simulator = Mt8000aSimulator(hub.world, name)
    anchor = {} if has_operator else {"change_duplex": panel_steps("change_duplex", *_TARGET)}
    settings = {"anchor": True, "commands": {"NR": {"prepare": []}, "LTE": anchor}}
    return simulator, {"driver": "anritsu-mt8000a", "address": hub.listen_visa(name, simulator), **settings}
