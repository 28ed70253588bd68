"""What these drivers share: the channel and mode of a row, the range of a load, and waiting for the device to join."""

from collections.abc import Callable

from tas_bench.driver import Configuration, DriverContext, InstrumentError

_POLL_S = 0.25
_NARROWEST_MHZ = 20


def width_mhz(row: Configuration) -> int:
    # 802.11b is listed as 22 MHz.
    return max(int(row.bandwidth_mhz or 0) // _NARROWEST_MHZ, 1) * _NARROWEST_MHZ


def primary_mhz(row: Configuration) -> float:
    """The lowest 20 MHz of the row's channel, which carries the beacons."""
    return row.frequency_mhz - (width_mhz(row) - _NARROWEST_MHZ) / 2


def wifi_mode(row: Configuration) -> str:
    """The row's own, or else the oldest with OFDM that its band and width allow."""
    if row.mode:
        return row.mode
    if row.band == "6":
        return "802.11ax"
    if width_mhz(row) > _NARROWEST_MHZ:
        return "802.11n" if width_mhz(row) == 40 else "802.11ac"
    return "802.11g" if row.band == "2.4" else "802.11a"


def not_wifi(row: Configuration) -> str | None:
    if row.technology != "WIFI":
        return f"{row.name} is not Wi-Fi"
    return f"{row.frequency_mhz:g} MHz is not the centre of a Wi-Fi channel" if row.channel is None else None


def require_load(context: DriverContext, load: float) -> None:
    if not 0 <= load <= 1:
        raise InstrumentError(f"{context.name}: a load lies from 0 to 1, not at {load:g}")


def wait_for_join(context: DriverContext, has_joined: Callable[[], bool], timeout_s: float, pause_s: float) -> None:
    """Only the device can join, so it is told to whenever it keeps us waiting. Each wait is twice the one before."""
    clock = context.clock
    deadline_s, due_s = clock.now_s() + timeout_s, clock.now_s() + pause_s
    while not has_joined():
        if clock.now_s() >= deadline_s:
            raise InstrumentError(
                f"{context.name}: the device did not join within {timeout_s:g} s",
                advice="Check the cable, and that the device knows the network. Or give steps for wifi_join.",
            )
        if clock.now_s() >= due_s:
            context.prepare_device("wifi-join")
            pause_s *= 2
            due_s = clock.now_s() + pause_s
        clock.sleep(_POLL_S)
