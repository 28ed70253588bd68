"""Readings of the probe outside a test's recording."""

import contextlib
from functools import partial

import numpy as np

from tas_bench._base.errors import Abandoned, InstrumentError, LinkError
from tas_bench._bench.equipment import Equipment
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Floats

_TRIES = 3
_LATE_S = 5.0


class ProbeListener:
    """Leaves the probe measuring between readings, since setting it up takes longer than a reading."""

    def __init__(self, equipment: Equipment, name: str, row: Configuration) -> None:
        self._equipment, self._name, self._row = equipment, name, row
        self._probe = equipment.probes[name]
        self._measuring = False

    def zero(self) -> float:
        """Take the zero with RF off, and return the noise of one reading."""
        self._measuring = False
        return self._equipment.do(self._name, partial(self._probe.zero, self._row))

    def listen(self, duration_s: float) -> Floats:
        """The samples that are measured from now on."""
        for _ in range(_TRIES - 1):
            with contextlib.suppress(LinkError):
                return self._listen(duration_s)
        return self._listen(duration_s)

    def stop(self) -> None:
        self._measuring = False
        self._equipment.do(self._name, self._probe.stop)

    def _listen(self, duration_s: float) -> Floats:
        equipment, clock, interval_s = self._equipment, self._equipment.clock, self._probe.interval_s()
        if not self._measuring:
            equipment.do(self._name, partial(self._probe.start, self._row))
        self._measuring = False
        since_s, wanted = clock.now_s(), max(round(duration_s / interval_s), 1)
        values = np.empty(0)
        while len(values) < wanted:
            if clock.now_s() > since_s + 2 * (wanted + 1) * interval_s + _LATE_S:
                raise InstrumentError(f"{self._name} gave {len(values)} of {wanted} readings: is interval_s too short?")
            clock.sleep((wanted - len(values) + 1) * interval_s)
            block = equipment.do(self._name, self._probe.read, repeat=False)
            if block.overloaded:
                raise Abandoned(f"The probe's read-out {self._name} was overloaded with TAS off. Raise its range.")
            values = np.concatenate([values, block.values[(block.time_s >= since_s) & np.isfinite(block.values)]])
        self._measuring = True
        return values
