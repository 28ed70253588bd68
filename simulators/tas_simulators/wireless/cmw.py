"""What the simulated CMW applications for Wi-Fi and Bluetooth share."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from tas_simulators.scpi import ScpiError, ScpiInstrument, command, number, switch
from tas_simulators.wireless.link import Link, Linked
from tas_simulators.world import Timer, World

Parse = Callable[..., str]


def within(lowest: float, highest: float) -> Parse:
    return lambda text: f"{number(text, lowest, highest):g}"


def on_or_off(text: str) -> str:
    return "ON" if switch(text) else "OFF"


def several(parse: Parse, *counts: int) -> Parse:
    def parse_all(*texts: str) -> str:
        if len(texts) not in counts:
            raise ScpiError(-109, "Missing parameter")
        return ",".join(map(parse, texts))

    return parse_all


class CmwApplication(ScpiInstrument, Linked):
    """The base of those applications. Use its methods inside `with world:`."""

    identity = "Rohde&Schwarz,CMW,SIMULATED-1201.0002k75,4.0.250"
    starting_s: ClassVar[float]

    def __init__(
        self, world: World, name: str, settings: Mapping[str, tuple[str, str, Parse]], joins_by_itself: bool
    ) -> None:
        """`settings` gives the header, the default and the parser of each, by a short name."""
        super().__init__(world, name)
        self.link = Link(world, name, joins_by_itself)
        self.is_on = self.rf_on = False
        self._defaults = {key: default for key, (_, default, _) in settings.items()}
        self.values = dict(self._defaults)
        self._timer = Timer(world)
        for key, (header, _, parse) in settings.items():
            self.add_command(header, partial(self._set, key, parse))
            self.add_command(f"{header}?", partial(self._get, key))

    @command("*RST")
    def reset(self) -> None:
        self.turn("OFF")
        self.values = dict(self._defaults)

    def turn(self, state: str) -> None:
        if switch(state) == self.is_on:
            return
        self.is_on, self.rf_on = not self.is_on, False
        self._timer.cancel()
        self.link.serve(None)

        def come_on() -> None:
            self.rf_on = True
            self.signal_came_on()

        if self.is_on:
            self._timer.start(self.starting_s, come_on)

    def signal_came_on(self) -> None:
        raise NotImplementedError

    def checked(self, key: str, value: str) -> str:
        """The value that a setting really takes. Raises `ScpiError` to refuse it."""
        raise NotImplementedError

    def changed(self, key: str) -> None:
        raise NotImplementedError

    def _set(self, key: str, parse: Parse, *texts: str) -> None:
        before, self.values[key] = self.values[key], self.checked(key, parse(*texts))
        if before != self.values[key]:
            self.changed(key)

    def _get(self, key: str) -> str:
        return self.values[key]
