"""The base of every driver, and what the bench hands to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from tas_bench._base.clock import Clock
from tas_bench._link.traffic import Direction, TrafficLog
from tas_bench._link.transport import Transport
from tas_bench._model.base import Model
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Identity, Operator, Role
from tas_bench._model.traffic_roles import Preparation


class DriverSettings(Model):
    """A driver's keys in the bench file. Name a secret `..._key`, and it is masked in everything that is stored."""


@dataclass(frozen=True)
class DriverContext:
    name: str
    """The instrument's name in the bench file."""
    driver: str
    """The entry point's name."""
    clock: Clock
    operator: Operator
    traffic: TrafficLog
    folder: Path = field(default_factory=Path)
    """The bench file's folder, where relative paths start."""
    visa_library: str = "@py"
    make_transport: Callable[[str], Transport] | None = None
    """Takes an address. Tests put a script or a replay in PyVISA's place with it."""
    wake_device: Callable[[], bool] = field(default=lambda: False)
    """Makes the device look for a cell. False if the bench has no way to."""
    prepare_device: Callable[[Preparation], bool] = field(default=lambda preparation: False)
    """Makes the device join the Wi-Fi network, allow Bluetooth's test mode, or start its traffic server afresh. False
    if the bench has no way to.
    """

    def log(self, direction: Direction, text: str, data: str | None = None) -> None:
        self.traffic.add(self.name, self.driver, direction, text, data)


@dataclass(frozen=True)
class Assumption:
    """Something that a driver takes on trust, and how `check` can try it. With no way, it is named as untried.

    A trial returns what it saw, and raises `InstrumentError` if the assumption does not hold.
    """

    text: str
    trial: Callable[[], str] | None = None
    """Runs with the RF off."""
    trial_in_call: Callable[[Configuration], str | None] | None = None
    """Runs in a call at maximum power, once for each technology and duplex. None says that it is not for this
    configuration.
    """
    shown_by: tuple[str, ...] = ()
    """The checks whose lines prove it, such as "call" or "samples"."""
    advice: str | None = None
    """What to do if it does not hold, or how to confirm it by hand."""
    only_warns: bool = False
    """A run can still be right if it does not hold."""


class Driver:
    """The base of a driver. It is made without I/O, so that a plan can ask what it can do.

    A subclass adds the methods of its `role`.
    To take settings, nest a class `Settings` and annotate `settings: Settings`.
    """

    role: ClassVar[Role]

    class Settings(DriverSettings):
        pass

    def __init__(self, settings: DriverSettings, context: DriverContext) -> None:
        self.settings = settings
        self.context = context
        self.clock = context.clock

    def open(self) -> Identity:
        """Open or reopen the link and identify the instrument. Changes no setting."""
        return Identity()

    def make_safe(self) -> None:
        """Turn the RF off, stop any motion and turn TAS on."""

    def close(self) -> None:
        """Release the link."""

    def exclusive_links(self) -> Iterable[str]:
        """What only one command at a time may use. By default, the settings `address` and `host`. No I/O."""
        settings = vars(self.settings)
        links = [settings.get("address"), host := settings.get("host")]
        if host in ("localhost", "127.0.0.1"):  # Only there do several instruments share a host.
            links[1] = " ".join([host, *(str(value) for key, value in settings.items() if key.endswith("port"))])
        return [link for link in links if link and isinstance(link, str)]

    def assumptions(self) -> Iterable[Assumption]:
        """What the driver takes on trust. `check` asks once the link is open."""
        return ()
