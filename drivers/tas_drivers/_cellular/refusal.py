"""The reason why a call cannot be made or moved."""

from collections.abc import Callable

from tas_bench.driver import InstrumentError


class Unsupported(InstrumentError):
    """Found from the device table and the settings alone, so a plan can say it before any instrument is touched."""


def reason_against(attempt: Callable[[], object]) -> str | None:
    try:
        attempt()
    except Unsupported as refusal:
        return str(refusal)
    return None
