"""All that stands between the phone and its TAS algorithm. It needs no clock and no instrument."""

import math
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

from tas_bench.simulation import Configuration, Device
from tas_simulators.algorithm import WINDOW_S, PhoneConfiguration, PowerRequest, TasAlgorithm

_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 1e-3, 10.0


class AlgorithmError(Exception):
    """The algorithm raised an exception or broke its contract. The message names the line in its file."""


class Firmware:
    """One algorithm, from one power-up, with its answers checked."""

    def __init__(self, make_algorithm: Callable[[], TasAlgorithm]) -> None:
        try:
            self._algorithm = make_algorithm()
            self.period_s = float(self._algorithm.period_s)
            if not _SHORTEST_PERIOD_S <= self.period_s <= _LONGEST_PERIOD_S:
                raise ValueError(
                    f"period_s must be from {_SHORTEST_PERIOD_S:g} to {_LONGEST_PERIOD_S:g}, not {self.period_s}"
                )
        except (Exception, SystemExit) as error:
            raise _blamed(error) from error

    def step(self, now_s: float, requests: Sequence[PowerRequest]) -> list[list[float]]:
        """The watts sent on each chain of each request, in the period that starts now."""
        try:
            answer = self._algorithm.transmit(now_s, requests)
            if not hasattr(answer, "__len__") or len(answer) != len(requests):
                raise ValueError(f"transmit() must return a list with one power for each request, not {answer!r}")
            return list(map(_chain_powers_w, answer, requests))
        except (Exception, SystemExit) as error:
            raise _blamed(error) from error

    def run(self, times_s: Iterable[float], requests: Iterable[Sequence[PowerRequest]]) -> list[Any]:
        """Many periods, at full speed and unchecked: all the answers, one after another."""
        return list(chain.from_iterable(map(self._algorithm.transmit, times_s, requests)))


def _chain_powers_w(answer: float | Sequence[float], request: PowerRequest) -> list[float]:
    chains = request.configuration.chains
    powers_w = list(map(float, answer)) if isinstance(answer, list | tuple) else [float(answer)] * chains  # type: ignore[arg-type]
    if len(powers_w) != chains:
        raise ValueError(f"transmit() must return one power for each of the {chains} chain(s), not {answer!r}")
    for power_w in powers_w:
        if not 0 <= power_w < math.inf:
            raise ValueError(f"transmit() must return watts, zero or more, not {power_w}")
    return powers_w


def configuration_of(device: Device, row: Configuration, windows_s: Mapping[str, float]) -> PhoneConfiguration:
    sensed = {name for name, state in device.states.items() if state.by_proximity}
    rows = device.configurations if sensed else ()
    siblings = (other for other in rows if other.state in sensed and other.same_path(row))
    untriggered_w = (device.pre_trigger_limit_nom_w(row, other) for other in siblings)
    return PhoneConfiguration(
        row.name, row.technology, row.band, row.duplex, row.modulation, row.antenna, row.state,
        row.p_max_nom_w, row.p_limit_nom_w, row.duty_cycle,
        min(filter(None, untriggered_w), default=row.p_limit_nom_w),
        windows_s.get(row.name, WINDOW_S),
        tuple(name for name, budget in partners_of(device, row).items() if budget == "separate"),
        device.parameters_under(),
        len(row.antennas),
    )  # fmt: skip


def partners_of(device: Device, row: Configuration) -> dict[str, str]:
    """The rows that are declared to send together with this one, each with the pair's kind of budget."""
    return {
        name: pair.budget
        for pair in device.simultaneous
        if row.name in pair.configurations
        for name in pair.configurations
        if name != row.name
    }


def _blamed(error: BaseException) -> AlgorithmError:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    # The algorithm's own file comes first. Later frames may be in a library that it called.
    frames = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
    return AlgorithmError(f"the simulated phone's algorithm failed{place}: {type(error).__name__}: {error}")
