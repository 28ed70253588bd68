"""A simulated R&S CMX500 with NR and LTE cells, standalone or in EN-DC."""

from typing import Any

from tas_simulators.cmx500._instrument import Cmx500Simulator
from tas_simulators.hub import Hub

__all__ = ["Cmx500Simulator", "serve"]


def serve(hub: Hub, name: str) -> tuple[Cmx500Simulator, dict[str, Any]]:
    """The simulator, and its entry in a bench file."""
    simulator = Cmx500Simulator(hub.world, name)
    entry = {
        "driver": "rs-cmx500",
        "address": hub.listen_visa(name, simulator),
        "routed": True,
        "nr_lte_mobility": "handover",
    }
    return simulator, entry
