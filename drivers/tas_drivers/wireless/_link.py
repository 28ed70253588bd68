"""What these drivers share: the channel and mode of a row, the range of a load, and waiting for the device to join."""

from collections.abc import Callable

from tas_bench.driver import Configuration, DriverContext, InstrumentError

_POLL_S = 0.25
_NARROWEST_MHZ = 20
_BLOCKS_MHZ = ((5170, 5330), (5490, 5730), (5735, 5895), (5925, 5945), (5945, 7125))
"""Above 5 GHz, the channels of each width lie side by side from the lower edge of each block."""
_WIDEST_MHZ = {"802.11n": 40, "802.11ac": 160, "802.11ax": 160, "802.11be": 320}


def width_mhz(row: Configuration) -> int:
    """The row's own, or else the one that its centre implies: channel 42 is always 80 MHz wide."""
    if not row.bandwidth_mhz:
        return next(iter(_widths_at(row)), _NARROWEST_MHZ)
    # 802.11b is listed as 22 MHz.
    return max(int(row.bandwidth_mhz) // _NARROWEST_MHZ, 1) * _NARROWEST_MHZ


def _widths_at(row: Configuration) -> list[int]:
    """The widths of the channels that have the row's centre."""
    centre_mhz = row.frequency_mhz
    if row.band == "2.4":
        return [20, 40] if 2422 <= centre_mhz <= 2462 else [20]
    return [
        width
        for low_mhz, high_mhz in _BLOCKS_MHZ
        for width in (20, 40, 80, 160, 320)
        # Channels of 320 MHz overlap by half.
        if low_mhz + width / 2 <= centre_mhz <= high_mhz - width / 2
        and (centre_mhz - width / 2 - low_mhz) % min(width, 160) == 0
    ]


def primary_mhz(row: Configuration) -> float:
    """The lowest 20 MHz of the row's channel, which carries the beacons."""
    return row.frequency_mhz - (width_mhz(row) - _NARROWEST_MHZ) / 2


def wifi_mode(row: Configuration) -> str:
    """The row's own, or else the oldest with OFDM that its band and width allow."""
    if row.mode:
        return row.mode
    if row.band == "6":
        return "802.11be" if width_mhz(row) > _WIDEST_MHZ["802.11ax"] else "802.11ax"
    if width_mhz(row) > _NARROWEST_MHZ:
        return "802.11n" if width_mhz(row) == 40 else "802.11ac"
    return "802.11g" if row.band == "2.4" else "802.11a"


def not_wifi(row: Configuration) -> str | None:
    if row.technology != "WIFI":
        return f"{row.name} is not Wi-Fi"
    width = width_mhz(row)
    if row.channel is None or width not in _widths_at(row):
        return f"{row.frequency_mhz:g} MHz is not the centre of a Wi-Fi channel of {width} MHz"
    if width > _WIDEST_MHZ.get(wifi_mode(row), _NARROWEST_MHZ):
        return f"the channel at {row.frequency_mhz:g} MHz is {width} MHz wide, which {wifi_mode(row)} cannot use"
    return None


def require_load(context: DriverContext, load: float) -> None:
    if not 0 <= load <= 1:
        raise InstrumentError(f"{context.name}: a load lies from 0 to 1, not at {load:g}")


def linked_row(context: DriverContext, row: Configuration | None) -> Configuration:
    if row is None:
        raise InstrumentError(f"{context.name} has no link: connect first")
    return row


def wait_for_join(context: DriverContext, has_joined: Callable[[], bool], timeout_s: float, pause_s: float) -> None:
    """Wait for the device, and tell it to join whenever it keeps us waiting. Each wait is twice the one before."""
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
