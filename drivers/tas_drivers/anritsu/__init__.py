"""Anritsu's MT8821C and MT8000A."""

from tas_drivers.anritsu._mt8000a import Mt8000a
from tas_drivers.anritsu._mt8821c import Mt8821c

__all__ = ["Mt8000a", "Mt8821c"]
