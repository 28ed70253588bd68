"""The call over the air while TAS is off, and the references taken on it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tas_bench._base.errors import Abandoned
from tas_bench._bench.traffic import TrafficControl
from tas_bench._criteria.references import level_problem
from tas_bench._measuring.context import AttemptContext
from tas_bench._measuring.sar.reference import SEARCH_DB, Levels, find_link_loss_db, reference_request_w
from tas_bench._model import record
from tas_bench._model.roles import Call, Floats
from tas_bench._model.sar_setup import SarSetup

_CLOSED_LOOP_MISS_DB = 1.2
_NOISE_SIGMAS = 4.0


@dataclass(frozen=True)
class ReferenceSamples:
    """Point SAR at the peak with TAS off."""

    at_maximum: Floats
    at_request: Floats
    requested_w: float


class AirLink:
    """A call over the air. `loss_db` is what the base station is told, and starts as the bench file's guess."""

    def __init__(self, context: AttemptContext, setup: SarSetup) -> None:
        self.loss_db = setup.air_loss_db
        self._context, self._setup, self._row = context, setup, context.rows[0]
        self._request_w: float | None = None
        self._maximum = context.unit_maximum or record.UnitMaximum()

    @property
    def _maximum_share(self) -> float:
        """The maximum is a burst level, so its mean follows the duty cycle of the call."""
        return self._maximum.share * self._context.control.duty_share(self._row)

    def channel(self, instrument: str, interval_s: float) -> record.Channel:
        antennas, name = (self._row.antenna,), record.SAR_CHANNEL
        return record.Channel(name=name, instrument=instrument, antennas=antennas, gapless=False, interval_s=interval_s)

    def require_scale(self) -> None:
        """Raises `Abandoned` if the level check of this configuration failed."""
        if (check := self._maximum.failed_check) and (problem := level_problem(check, self._row)):
            self._context.recording.add(check.model_copy(update={"time_s": self._context.recording.now_s()}))
            raise Abandoned(problem.text)

    @contextmanager
    def tas_off(self) -> Iterator[None]:
        """A call at P_limit,nom. After an error the attempt's safe state ends it and switches TAS on."""
        with self._context.director.tas_off():
            self._context.director.enter(self._row)
            self._request_w = reference_request_w(self._row, self._maximum.share)
            self.assume_loss(self.loss_db)
            yield
            self.require_call()
            self._context.control.hang_up()

    def request(self, power_w: float | None) -> float:
        self._request_w = power_w
        # A load gives a share of the unit's own maximum, where a call box asks for a power.
        scale = self._maximum.share if self._context.control.takes_loads else 1.0
        requested_w = scale * self._context.control.request(power_w and power_w / scale)
        self._context.equipment.clock.sleep(self._setup.settle_s)
        return requested_w

    def request_limit(self) -> float:
        return self.request(reference_request_w(self._row, self._maximum.share))

    def assume_loss(self, loss_db: float) -> None:
        self.loss_db = loss_db
        self._context.control.connect(Call(self._row, loss_db, self._request_w))
        self._context.equipment.clock.sleep(self._setup.settle_s)

    def find_loss(self, read: Callable[[], float]) -> None:
        """Make a request give its power: by the link's loss, or for a radio that takes loads, by its load curve."""
        if isinstance(control := self._context.control, TrafficControl):
            control.calibrate(read, self._maximum.airtime_share)
        else:
            find_link_loss_db(self, read, self._row, self.loss_db, self._maximum_share)

    def require_call(self) -> None:
        if not self._context.control.is_connected():
            raise Abandoned("The call was lost while TAS was off, so the scan and the reference cannot be trusted.")

    def store_reference(
        self, phase: Literal["before", "after"], time_s: float, samples: ReferenceSamples, noise_w_per_kg: float
    ) -> record.SarReference:
        """Raises `Abandoned` if it cannot be the divisor of equation 5, or check the one that is."""
        rules = self._context.equipment.bench.rules
        reading = float(samples.at_request.mean())
        levels = Levels(self._row, float(samples.at_maximum.mean()), reading, samples.requested_w, self._maximum_share)
        too_weak = Abandoned(
            f"The SAR reference {phase} the test, {reading:.3g} W/kg, is too near the noise of {noise_w_per_kg:.3g} "
            "W/kg. Is the device at the phantom, under the probe?"
        )
        if levels.reference_w_per_kg <= 0:
            raise too_weak
        reference = record.SarReference(
            time_s=time_s,
            phase=phase,
            reading_w_per_kg=reading,
            requested_w=samples.requested_w,
            reference_w_per_kg=levels.by_maximum_w_per_kg if self._maximum.source else levels.reference_w_per_kg,
            at_maximum_w_per_kg=levels.at_maximum_w_per_kg,
            noise_w_per_kg=noise_w_per_kg,
            link_loss_db=self.loss_db,
            maximum=self._maximum,
            duty_share=self._context.control.duty_share(self._row),
        )
        self._context.recording.add(reference)
        if phase == "before":
            if reading < rules.sar_reference_over_noise * noise_w_per_kg:
                raise too_weak
            _require_steady(samples.at_maximum, noise_w_per_kg, rules.sar_drift_percent)
            # At a low load, each reading scatters with the number of packets that it happens to hold.
            if not self._context.control.takes_loads:
                _require_steady(samples.at_request, noise_w_per_kg, rules.sar_drift_percent)
            self._require_request_followed(levels)
        return reference

    def _require_request_followed(self, levels: Levels) -> None:
        if self._row.technology == "GSM":
            allowed_db = self._context.equipment.bench.rules.request_margin_db
            advice = "Check P_max,nom in the table"
        elif self._context.control.takes_loads:
            allowed_db, advice = _CLOSED_LOOP_MISS_DB, "Check that the link keeps its data rate"
        else:
            allowed_db = _CLOSED_LOOP_MISS_DB
            advice = f"Check that sar.air_loss_db is within {SEARCH_DB:g} dB of the link's loss"
        if abs(levels.excess_db) > allowed_db:
            raise Abandoned(
                "The device could not be set to P_limit,nom. The SAR at its maximum shows that its power is "
                f"{levels.excess_db:+.1f} dB from the request. {advice}, and that TAS really goes off."
            )


def _require_steady(values: Floats, noise_w_per_kg: float, allowed_percent: float) -> None:
    parts = np.array_split(values, min(4, len(values)))
    means = [float(part.mean()) for part in parts]
    slack = _NOISE_SIGMAS * noise_w_per_kg / len(parts[-1]) ** 0.5
    if max(means) - min(means) > max(means) * allowed_percent / 100 + slack:
        raise Abandoned(
            f"The SAR was not steady while the reference was measured: it went from {min(means):.3g} to "
            f"{max(means):.3g} W/kg. Check that TAS really goes off, and that nothing moves near the link antenna."
        )
