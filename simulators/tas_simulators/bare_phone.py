"""A TAS algorithm with no instruments around it, for `hunt`."""

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tas_bench.simulation import Device, ScenarioError
from tas_simulators.algorithm import PowerRequest, TasAlgorithm
from tas_simulators.algorithms.catalogue import DEFAULT_PHONE
from tas_simulators.algorithms.loading import load_algorithm
from tas_simulators.firmware import AlgorithmError, Firmware, configurations_of

Floats = NDArray[np.float64]
_Requests = tuple[PowerRequest, ...]


class BarePhone:
    def __init__(
        self, device: Device, algorithm: str | Callable[[], TasAlgorithm] | None, windows_s: Mapping[str, float]
    ) -> None:
        algorithm = DEFAULT_PHONE if algorithm is None else algorithm
        self._make = load_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
        self._rows = configurations_of(device, windows_s)
        self.period_s = Firmware(self._make).period_s
        self.cpu_s = 0.0

    def play(self, times_s: Floats, asks: Sequence[Sequence[tuple[str, float]]], which: NDArray[np.intp]) -> Floats:
        choices = np.empty(len(asks), object)
        for index, ask in enumerate(asks):
            choices[index] = tuple(PowerRequest(watts, self._rows[name], leg) for leg, (name, watts) in enumerate(ask))
        times, requests = times_s.tolist(), choices[which].tolist()
        on = np.array([[len(ask) > 0, len(ask) > 1] for ask in asks])[which]
        sent_w = np.zeros(on.shape)
        with contextlib.suppress(Exception, SystemExit):
            start_s = time.process_time()
            answers = Firmware(self._make).run(times, requests)
            self.cpu_s += time.process_time() - start_s
            if len(answers) == on.sum():
                sent_w[on] = answers
                if 0 <= sent_w.min() <= sent_w.max() < np.inf:
                    return sent_w
        sent_w[on] = self._checked(times, requests)
        return sent_w

    def _checked(self, times_s: list[float], requests: list[_Requests]) -> list[float]:
        """The slow way, which says what is wrong."""
        try:
            firmware = Firmware(self._make)
            periods = zip(times_s, requests, strict=True)
            return [max(chains_w) for period in periods for chains_w in firmware.step(*period)]
        except AlgorithmError as error:
            raise ScenarioError(str(error)) from error
