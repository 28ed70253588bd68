"""What every power meter's driver must do."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

from tas_bench._base.errors import InputError, InstrumentError
from tas_bench._model.roles import Floats, PowerMeter

SetPower = Callable[[float], object]
_FREQUENCY_HZ = 1880e6
_APERTURE_S = 0.06
_SETTLING_S = 1.0


def _record(meter: Any, duration_s: float, poll_s: float = 0.25) -> tuple[Floats, Floats]:
    blocks = []
    for _ in range(round(duration_s / poll_s)):
        meter.clock.sleep(poll_s)
        blocks.append(block := meter.read())
        assert block.trouble is None
        assert not block.overloaded
        assert len(block.time_s) == len(block.values)
        assert np.all(block.time_s <= meter.clock.now_s())
    return np.concatenate([block.time_s for block in blocks]), np.concatenate([block.values for block in blocks])


def _start(meter: Any) -> None:
    meter.open()
    meter.start(_FREQUENCY_HZ, _APERTURE_S)


class MeterContract:
    """The role's tests. Subclass it as `Test...`, with two fixtures.

    `meter` is the driver, not yet open, on the simulator's clock. `set_power` is a function that puts so many watts
    into the simulated sensor.
    """

    def test_it_fills_the_role_without_any_io(self, meter: Any) -> None:
        assert meter.role == "power-meter"
        assert isinstance(meter, PowerMeter)
        assert isinstance(meter.gapless, bool)
        assert meter.interval_s(_APERTURE_S) > 0
        with pytest.raises(InputError):
            meter.interval_s(-1)

    def test_it_can_be_opened_and_closed_again_and_again(self, meter: Any) -> None:
        meter.close()
        identity = meter.open()
        assert identity.model
        assert meter.open() == identity
        meter.make_safe()
        meter.close()
        meter.close()

    @pytest.mark.parametrize("power_w", [1e-5, 1e-3])
    def test_it_reads_watts(self, meter: Any, set_power: SetPower, power_w: float) -> None:
        set_power(power_w)
        _start(meter)
        assert _record(meter, 5)[1].mean() == pytest.approx(power_w, rel=0.01)

    def test_no_signal_reads_as_nothing(self, meter: Any, set_power: SetPower) -> None:
        set_power(0.0)
        _start(meter)
        assert np.abs(_record(meter, 5)[1]).max() < 1e-7

    @pytest.mark.parametrize("poll_s", [0.05, 10])
    def test_samples_cover_the_time_however_it_is_read(self, meter: Any, set_power: SetPower, poll_s: float) -> None:
        set_power(1e-3)
        _start(meter)
        time_s, _ = _record(meter, 20, poll_s)
        interval_s = meter.interval_s(_APERTURE_S)
        assert np.diff(time_s) == pytest.approx(interval_s, rel=0.01)
        assert len(time_s) * interval_s == pytest.approx(20, abs=_SETTLING_S)

    def test_a_step_shows_when_it_happened(self, meter: Any, set_power: SetPower) -> None:
        set_power(1e-3)
        _start(meter)
        _record(meter, 2)
        step_s = meter.clock.now_s()
        set_power(1e-5)
        time_s, power_w = _record(meter, 3, poll_s=3)
        assert time_s[power_w < 5e-4][0] == pytest.approx(step_s, abs=2 * meter.interval_s(_APERTURE_S))

    def test_it_measures_on_through_a_change_of_frequency(self, meter: Any, set_power: SetPower) -> None:
        set_power(1e-3)
        _start(meter)
        before_s, _ = _record(meter, 2)
        meter.set_frequency(836.5e6)
        after_s, _ = _record(meter, 2)
        assert 0 < after_s[0] - before_s[-1] < 1.5 * meter.interval_s(_APERTURE_S)

    @pytest.mark.parametrize("how", ["start", "stop", "close"])
    def test_a_new_start_gives_no_old_samples(self, meter: Any, set_power: SetPower, how: str) -> None:
        set_power(1e-3)
        _start(meter)
        meter.clock.sleep(3)
        if how != "start":
            getattr(meter, how)()
        set_power(1e-5)
        restarted_s = meter.clock.now_s()
        _start(meter)
        time_s, power_w = _record(meter, 2)
        assert time_s[0] >= restarted_s
        assert power_w.max() < 2e-5

    def test_reading_a_stopped_meter_is_an_error(self, meter: Any) -> None:
        _start(meter)
        meter.stop()
        with pytest.raises(InstrumentError):
            meter.read()
