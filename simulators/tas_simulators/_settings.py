"""The parsers of simulated instruments' settings, and how a value is spelt in a reply."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tas_simulators.scpi import ScpiError, choice, number, switch

Parser = Callable[[str], Any]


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


def between(lowest: float, highest: float) -> Parser:
    return lambda text: number(text, lowest, highest)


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
