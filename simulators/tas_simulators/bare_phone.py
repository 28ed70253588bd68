"""A TAS algorithm with no instruments around it, for `hunt`."""

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tas_bench.simulation import Device, ScenarioError
from tas_simulators.algorithm import PhoneConfiguration, PowerRequest, TasAlgorithm
from tas_simulators.algorithms.catalogue import DEFAULT_PHONE
from tas_simulators.algorithms.loading import load_algorithm
from tas_simulators.emissions import Floats
from tas_simulators.firmware import AlgorithmError, Firmware, configuration_of

_Requests = tuple[PowerRequest, ...]
_Ask = tuple[Sequence[tuple[str, float] | None], str | None, int]
"""Each radio's row and watts, the parameter set, and the number of restarts so far."""


class BarePhone:
    def __init__(
        self, device: Device, algorithm: str | Callable[[], TasAlgorithm] | None, windows_s: Mapping[str, float]
    ) -> None:
        algorithm = DEFAULT_PHONE if algorithm is None else algorithm
        self._make = load_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
        self._device, self._windows_s = device, windows_s
        self._rows = {row.name: row for row in device.configurations}
        self._views: dict[tuple[str, str | None], PhoneConfiguration] = {}
        self.period_s = Firmware(self._make).period_s
        self.cpu_s = 0.0

    def play(self, times_s: Floats, asks: Sequence[_Ask], which: NDArray[np.intp]) -> Floats:
        choices = np.empty(len(asks), object)
        for index, (radios, in_force, _) in enumerate(asks):
            choices[index] = tuple(self._request(*on, leg, in_force) for leg, on in enumerate(filter(None, radios)))
        on = np.array([[each is not None for each in radios] for radios, _, _ in asks])[which]
        restarts = np.flatnonzero(np.diff(np.array([count for _, _, count in asks])[which])) + 1
        lives = (slice(*ends) for ends in pairwise([0, *restarts.tolist(), len(which)]))
        return np.concatenate([self._live(times_s[n].tolist(), choices[which[n]].tolist(), on[n]) for n in lives])

    def _request(self, name: str, power_w: float, leg: int, in_force: str | None) -> PowerRequest:
        row = self._rows[name]
        if (view := self._views.get((name, in_force))) is None:
            view = self._views[name, in_force] = configuration_of(self._device.under(in_force), row, self._windows_s)
        load = 1.0 if row.radio == "cellular" else power_w / row.p_max_nom_w
        return PowerRequest(power_w, view, leg, load * row.duty_cycle)

    def _live(self, times: list[float], requests: list[_Requests], on: NDArray[np.bool_]) -> Floats:
        """The watts by time and radio, from one power-up to the next."""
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
