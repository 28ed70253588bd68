"""What the CMW500's driver takes on trust, and how `check` tries it."""

from collections.abc import Callable, Iterator

from tas_bench.driver import Assumption, Configuration
from tas_drivers.rs_cmw500._cell import Cell
from tas_drivers.rs_cmw500._gsm import GsmCell
from tas_drivers.rs_cmw500._settings import CmwSettings

_TEST_MODE_S = 120.0


def assumptions_of(settings: CmwSettings, live_cell: Callable[[], Cell]) -> Iterator[Assumption]:
    def try_endless_test_mode(row: Configuration) -> str | None:
        cell = live_cell()
        if not isinstance(cell, GsmCell) or cell.service == "voice":
            return None
        return cell.box.keep_call(cell.is_connected, _TEST_MODE_S)

    yield Assumption("the allocation is a legal reference channel", shown_by=("call",))
    yield Assumption('a request for the maximum sends "up" commands without end', shown_by=("power climbs",))
    yield Assumption("the path loss and any correction table count once", shown_by=("power steps",))
    yield Assumption("its mechanisms move a call, and its settings then show the new carrier", shown_by=("hand-over",))
    if "GSM" in settings.technologies:
        yield Assumption(
            "the phone keeps up GPRS test mode A without end",
            trial_in_call=try_endless_test_mode,
            advice="The phone must support a test mode of 0 PDUs. Ask its maker, or test GSM with a voice call.",
        )
    if settings.secondary_route is not None:
        yield Assumption("each aggregated uplink has its own power control", shown_by=("pair",))
