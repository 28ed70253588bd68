"""What the simulated call boxes share: stored settings, timers that can be called off, and radio tables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import nrarfcn
import numpy as np

from tas_simulators.scpi import ScpiError, choice, number, switch
from tas_simulators.world import World

Parser = Callable[[str], Any]

_RELEASE = 19
_LTE_TDD_FRAMES = ("DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD", "DSUUUDSUUD")
LTE_BLOCKS = {"B014": 6, "B030": 15, "B050": 25, "B100": 50, "B150": 75, "B200": 100}
MODULATIONS = {"P2BP": "BPSK", "QPSK": "QPSK", "Q16": "16QAM", "Q64": "64QAM", "Q256": "256QAM"}


def conflict(detail: str) -> ScpiError:
    return ScpiError(-221, f"Settings conflict;{detail}")


def out_of_range() -> ScpiError:
    return ScpiError(-222, "Data out of range")


@dataclass(frozen=True)
class _Range:
    """A parser that can also make up a text that it accepts."""

    parse: Parser
    draw: Callable[[np.random.Generator], object]

    def __call__(self, text: str) -> Any:
        return self.parse(text)


def one_of(*options: str) -> Parser:
    return _Range(lambda text: choice(text, *options), lambda random: random.choice(options))


def one_word(*options: str) -> Parser:
    """A parser for words that have no short forms, as Anritsu's."""

    def parse(text: str) -> str:
        if text.upper() not in options:
            raise ScpiError(-224, "Illegal parameter value")
        return text.upper()

    return _Range(parse, lambda random: random.choice(options))


def real(lowest: float, highest: float, digits: int = 2) -> Parser:
    return _Range(
        lambda text: round(number(text, lowest, highest), digits), lambda random: random.uniform(lowest, highest)
    )


def whole(lowest: float, highest: float) -> Parser:
    return _Range(lambda text: round(number(text, lowest, highest)), lambda random: random.uniform(lowest, highest))


def level_or_switch(lowest: float, highest: float, kind: type = float) -> Parser:
    return _Range(
        lambda text: switch(text) if text.upper() in ("ON", "OFF") else kind(number(text, lowest, highest)),
        lambda random: random.choice(["ON", "OFF", f"{random.uniform(lowest, highest):.0f}"]),
    )


def drawn(parser: Parser, random: np.random.Generator) -> str:
    """A parameter for `parser`, at random. A parser that is no range gets ON or OFF, and may refuse it."""
    return str(parser.draw(random) if isinstance(parser, _Range) else random.choice(["ON", "OFF"]))


def parsed(parsers: tuple[Parser, ...], texts: tuple[str, ...]) -> Any:
    """One value for one parser, and a tuple for several."""
    if len(texts) != len(parsers):
        raise (
            ScpiError(-109, "Missing parameter")
            if len(texts) < len(parsers)
            else ScpiError(-108, "Parameter not allowed")
        )
    values = tuple(parse(text) for parse, text in zip(parsers, texts, strict=True))
    return values[0] if len(values) == 1 else values


def spelt(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(spelt, value))
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return f"{value:.6E}" if isinstance(value, float) else str(value)


def watts(level_dbm: float) -> float:
    return float(10 ** (level_dbm / 10 - 3))


def lte_duty_cycle(duplex: str, configuration: int) -> float:
    return _LTE_TDD_FRAMES[configuration].count("U") / 10 if duplex == "TDD" else 1.0


def lte_channels(band: int, duplex: str) -> tuple[range, range]:
    """The band's uplink channels, and the downlink channels paired with them."""
    try:
        first, last = map(int, nrarfcn.get_lte_earfcn_range(band, "ul", _RELEASE))
        first_downlink, _ = map(int, nrarfcn.get_lte_earfcn_range(band, "dl", _RELEASE))
    except (ValueError, TypeError):
        raise out_of_range() from None
    if (first == first_downlink) != (duplex == "TDD"):
        raise conflict(f"band {band} is not {duplex}")
    return range(first, last + 1), range(first_downlink, first_downlink + last + 1 - first)


def lte_uplink_channel(band: int, duplex: str, downlink: int) -> int:
    uplinks, downlinks = lte_channels(band, duplex)
    if downlink not in downlinks:
        raise out_of_range()
    return uplinks[downlinks.index(downlink)]


def lte_uplink_hz(band: int, duplex: str, downlink: int) -> float:
    return float(nrarfcn.get_frequency_by_lte_earfcn(lte_uplink_channel(band, duplex, downlink), _RELEASE)) * 1e6


class Timer:
    """A timer for one pending action. Starting another calls off the first."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._ticket = 0

    def start(self, delay_s: float, action: Callable[[], None]) -> None:
        self.cancel()
        ticket = self._ticket
        self._world.after(delay_s, lambda: action() if ticket == self._ticket else None)

    def cancel(self) -> None:
        self._ticket += 1
