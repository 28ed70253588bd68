"""The level check of a Wi-Fi or Bluetooth radio: its burst power, its airtime, and the floor under them."""

from collections.abc import Callable, Mapping

import numpy as np

from tas_bench._base.errors import InputError
from tas_bench._bench.traffic import TrafficControl
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import LoadCurve
from tas_bench._model.roles import Floats, PowerMeter

BURST_APERTURE_S = 1e-4
BURST_LISTEN_S = 0.6
Listener = Callable[[], Mapping[str, Floats]]
"""Gives the samples at the antenna ports, by channel."""


def sees_bursts(meter: PowerMeter) -> bool:
    """Whether it takes samples that are much shorter than a burst, with no time between them."""
    try:
        return meter.gapless and meter.interval_s(BURST_APERTURE_S) <= BURST_APERTURE_S
    except InputError:
        return False


def burst_w(power_w: Floats) -> float:
    """The level of the bursts, from samples much shorter than a burst."""
    return float(np.median(power_w[power_w >= np.quantile(power_w, 0.98) / 2]))


def measure_loads(
    control: TrafficControl, row: Configuration, own: list[str], listen: Listener, listen_fast: Listener | None
) -> tuple[dict[str, float], LoadCurve]:
    """With TAS off and the device joined. `own` are the row's channels.

    Returns each channel's mean at the table's duty cycle, and the curve. Without `listen_fast`, the full load is taken
    to reach that duty cycle, so a lower airtime reads as a lower power.
    """
    heard: list[Mapping[str, Floats]] = []

    def read() -> float:
        heard.append(listen())
        return sum(float(heard[-1][name].mean()) for name in own)

    curve = control.calibrate(read)
    # A tester that cannot stop polling leaves most samples silent all the same.
    level = np.median if curve.loads[0] else np.mean
    floors_w = {name: max(float(level(heard[0][name])), 0.0) for name in own}
    means_w = {name: float(values.mean()) - floors_w.get(name, 0.0) for name, values in heard[-1].items()}
    update: dict[str, object] = {"floors_w": floors_w}
    if listen_fast and min(means_w[name] for name in own) > 0:
        bursts_w = {name: burst_w(values) for name, values in listen_fast().items() if name in own}
        airtime = min(max(means_w[name] / max(bursts_w[name], means_w[name]) for name in own), 1.0)
        update |= {"burst_w": max(bursts_w.values()), "airtime_share": airtime / row.duty_cycle}
        means_w = {name: mean_w * row.duty_cycle / airtime for name, mean_w in means_w.items()}
    control.curves[row.name] = curve = curve.model_copy(update=update)
    return means_w, curve
