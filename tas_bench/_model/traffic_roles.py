"""The roles for Wi-Fi and Bluetooth, where the bench offers traffic and the device chooses its power and its airtime.

What `roles` says of errors and of repeated operations holds here too.
"""

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Call, DeviceControl, Instrument

Preparation = Literal["wifi-join", "bluetooth-test-mode", "traffic-server"]
"""What `PreparingControl.prepare` is asked to make ready on the device."""


@runtime_checkable
class AccessPoint(Instrument, Protocol):
    """What the device joins: a Wi-Fi access point, or a Bluetooth tester. It holds one link and asks for no power.

    The traffic comes from a `TrafficSource`, which may be the same driver. The runner offers no load before `connect`,
    `change` and `drop`, and offers it again once the device has joined. `Call.request_w` is not used.
    """

    def cannot_call(self, configuration: Configuration) -> str | None:
        """Why this link cannot be made, or None if it can. No I/O."""

    def keeps_link(self, source: Configuration, target: Configuration) -> bool:
        """Whether the device stays joined through this change. If not, it is silent until it joins again. No I/O."""

    def connect(self, call: Call) -> None:
        """From any state: set everything, turn the signal on, and wait until the device has joined."""

    def change(self, call: Call) -> None:
        """Move the link, and wait until the device is seen on the new channel. Never repeated."""

    def drop(self) -> None:
        """Take the link away, so that the device cannot join again by itself."""

    def reconnect(self) -> None:
        """Bring the dropped link back as fast as possible."""

    def is_connected(self) -> bool: ...


@dataclass(frozen=True)
class Flow:
    """The traffic that has arrived from the device since the last `offer` or `flow`."""

    duration_s: float = 0.0
    """The time that was counted. It is zero if there is no new count, or the instrument cannot count."""
    load: float = 0.0
    """The mean over that time, on the scale of `offer`."""
    trouble: str | None = None
    """Why the source did not offer its load all the time, such as a client that had to be started again."""


@runtime_checkable
class TrafficSource(Instrument, Protocol):
    """Makes the device send. A load runs from 0 to 1, where 1 is all that the source is set up to ask for.

    Airtime rises with the load, but not in proportion, and it may reach its highest under 1. The runner measures it.
    """

    def feeds(self, access_point: str) -> bool:
        """Whether its traffic goes through the access point of this name in the bench file. No I/O."""

    def highest_airtime(self) -> float:
        """The most of the air that its traffic can ever give the device, or 1 if it sets no such limit. No I/O."""

    def offer(self, load: float) -> float:
        """Keep up this load until the next `offer`. Returns the load really offered, which may be rounded."""

    def flow(self) -> Flow:
        """Count what is new, and mend traffic that has stalled. Call it at each poll while a load is offered."""


@runtime_checkable
class PreparingControl(DeviceControl, Protocol):
    """Optional: a device control that can make the device ready for Wi-Fi or Bluetooth traffic."""

    def prepare(self, preparation: Preparation) -> bool:
        """Needs no person and does not restart the device. False if it has no way to do so."""
