"""A simulated Keysight UXM 5G: its Test Application, with two LTE and two NR cells."""

from typing import Any

from tas_simulators._camping import panel_steps
from tas_simulators.hub import Hub
from tas_simulators.uxm._instrument import SAVED_SETUP, UxmSimulator

__all__ = ["SAVED_SETUP", "UxmSimulator", "serve"]


def serve(hub: Hub, name: str, has_operator: bool) -> tuple[UxmSimulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = UxmSimulator(hub.world, name)
    entry: dict[str, Any] = {
        "driver": "keysight-uxm",
        "address": hub.listen_visa(name, simulator),
        "setup_file": SAVED_SETUP,
        "nr_tdd_duty_cycle": 0.2,
    }
    if not has_operator:
        cell = ("technology", "cell")
        steps = {step: panel_steps(step, *cell) for step in ("change_band", "change_duplex", "change_technology")}
        modulations = {row.modulation for row in hub.world.device.configurations}
        uplinks = {"modulations": dict.fromkeys(sorted(modulations), panel_steps("modulations", *cell, "modulation"))}
        frame = {"frame": panel_steps("frame", *cell, "tdd_period_ms", "uplink_slots")}
        entry["commands"] = {"LTE": steps | uplinks, "NR": steps | uplinks | frame}
    return simulator, entry
