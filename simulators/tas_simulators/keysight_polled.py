"""A Keysight U2000A sensor, which measures freely and gives its latest result."""

from typing import Any, ClassVar

import numpy as np

from tas_simulators.emissions import Floats
from tas_simulators.keysight_meter import SimulatedKeysightMeter
from tas_simulators.scpi import Reply, choice, command, switch
from tas_simulators.sensor import any_of

_PERIODS_S = {"NORM": 1 / 20, "DOUB": 1 / 40, "FAST": 1 / 110}
_AVERAGED_RESULTS = 4
_SWITCHING_POINTS_DBM = {"A": -7.0, "H": 3.0, "B": 23.0}
# Each path's noise, as a share of the switching point. Both figures are invented.
_LOWER_NOISE_SHARE, _UPPER_NOISE_SHARE = 5e-7, 2e-4


class SimulatedU2000(SimulatedKeysightMeter):
    """A U2000 sensor. The last letter of `model` places the switching point between its lower and its upper path."""

    model = "U2000A"
    entry: ClassVar[dict[str, Any]] = {"driver": "keysight-polled"}
    settings: ClassVar = SimulatedKeysightMeter.settings | {"[SENSe<n>:]POWer:AC:RANGe:AUTO": ("auto_range", switch)}

    def reset(self) -> None:
        super().reset()
        self.auto_range = self.upper_range = True

    def leave_as_last_user(self, random: np.random.Generator) -> None:
        super().leave_as_last_user(random)
        self.obey(*any_of(random, "POW:AC:RANG 0|1", "POW:AC:RANG:AUTO 0|1"))

    def fetch(self) -> Reply:
        results = _AVERAGED_RESULTS if self.averages and self.rate != "FAST" else 1
        return self.latest_result(self._started_s, results * _PERIODS_S[self.rate], self.measured)

    def detected_w(self, true_w: Floats) -> Floats:
        """What the chosen path reads. Auto-ranging goes by the average, so the lower path may clip a burst."""
        switching_w = 1e-3 * 10 ** (_SWITCHING_POINTS_DBM[self.model[-1]] / 10)
        is_upper = true_w.mean() > switching_w if self.auto_range else self.upper_range
        self.noise_floor_w = switching_w * (_UPPER_NOISE_SHARE if is_upper else _LOWER_NOISE_SHARE)
        uplink = self.world.phone.uplink
        return true_w if is_upper or uplink is None else np.minimum(true_w, switching_w * (uplink.duty_cycle or 1.0))

    @command("[SENSe<n>:]POWer:AC:RANGe")
    def _set_range(self, text: str) -> None:
        self.upper_range, self.auto_range = choice(text, "0", "1") == "1", False


class TemplatedU2000(SimulatedU2000):
    """The same sensor behind the driver that takes its commands from the bench file."""

    entry: ClassVar = {
        "driver": "scpi-meter",
        "setup": ["SYST:PRES", "SENS:AVER:STAT 0", "SENS:CORR:CSET2:STAT 0", "SENS:POW:AC:RANG 1", "UNIT1:POW DBM"],
        "frequency": "SENS:FREQ {frequency_hz}",
        "reading": "FETC1?",
        "unit": "dBm",
    }
