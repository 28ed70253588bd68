"""What the CMX500's driver takes on trust, and how `check` tries it."""

from collections.abc import Callable, Iterator

from tas_bench.driver import Assumption, Configuration
from tas_drivers.rs_cmx500._cell import Cell
from tas_drivers.rs_cmx500._settings import CmxSettings

_IDLE_S = 30.0


def assumptions_of(
    settings: CmxSettings, live_cell: Callable[[], Cell], is_connected: Callable[[], bool]
) -> Iterator[Assumption]:
    def try_registration(row: Configuration) -> str:
        cell = live_cell()
        cell.box.confirm(cell.registration_query, "REG")
        return f"it does on {row.technology}"

    yield Assumption(
        "a registered phone shows as REG",
        trial_in_call=try_registration,
        advice="EN-DC waits for that state. Please report the answer that your instrument gives.",
        only_warns=True,
    )
    yield Assumption(
        "the phone stays connected with no traffic",
        trial_in_call=lambda row: live_cell().box.keep_call(is_connected, _IDLE_S),
        advice="Look for a timer that releases the connection, on the instrument and on the phone.",
    )
    yield Assumption(
        "the closed loop takes targets from -40 to 33 dBm", trial_in_call=lambda row: live_cell().try_target_range()
    )
    yield Assumption(
        "a request for the maximum lets the power climb after TAS has held it down",
        shown_by=("power climbs",),
        advice='Try the other value of maximum_by: "pattern" or "closed-loop".',
    )
    yield Assumption("the path loss reaches the connector that the cell uses", shown_by=("power steps",))
    yield Assumption("the allocation is a legal reference channel", shown_by=("call",))
    yield Assumption("the TDD slot that turns the link round carries no uplink", shown_by=("duty cycle",))
    yield Assumption("its procedures move a call, as each change in the plan needs", shown_by=("hand-over",))
    if set(settings.technologies) == {"LTE", "NR"}:
        yield Assumption("in EN-DC, no cap that it cannot read holds the two legs down", shown_by=("pair",))
