"""What the base-station drivers share. A `CallBox` keeps one `Carrier` for each uplink of its call."""

from tas_bench.driver import InstrumentError


class Unsupported(InstrumentError):
    """The reason why a call cannot be made or moved. It needs no I/O, so a plan can give it."""
