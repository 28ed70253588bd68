"""Anritsu's MT8821C and MT8000A.

## Evidence

We are less sure of the Anritsu drivers than of the R&S drivers. Their sources are a scan of Anritsu's application note
M1TB-1QA5GMEAS0044, and third-party code for the queries and for WCDMA. They have met only our own simulators, which
rest on the same sources. The position of the SSB matches three examples in the note.
"""

from tas_drivers.anritsu._mt8000a import Mt8000a
from tas_drivers.anritsu._mt8821c import Mt8821c

__all__ = ["Mt8000a", "Mt8821c"]
