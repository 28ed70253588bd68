"""With the RF off: each meter's samples against the clock, and the SAR probe's zero."""

from functools import partial

import numpy as np

from tas_bench._base.units import db_to_ratio
from tas_bench._bench.equipment import Equipment, sensor_paths
from tas_bench._check.findings import Findings
from tas_bench._measuring.listening import listen
from tas_bench._model.device import Device
from tas_bench._model.roles import SampleBlock
from tas_bench._model.thresholds import CURRENT_THRESHOLDS

_DURATION_S = 15.0
# A sensor that is slow to start has lost nothing.
_START_S = 1.0
_ALLOWED_SHARE = 0.002
# A busy computer misses a poll now and then, and the reading before it then holds.
_ALLOWED_SHARE_IF_SAMPLED = 0.02
_LOSS_ADVICE = "Check its cable, hub or network, and close other programs that use it."


def count_samples(equipment: Equipment, name: str, device: Device, findings: Findings) -> bool:
    """Count a meter's samples. Returns whether it gives any."""
    meter, aperture_s = equipment.meters[name], equipment.bench.run.aperture_s
    frequency_hz = device.configurations[0].frequency_mhz * 1e6
    with findings.trying("samples", name, "Check its model and firmware against `tas-bench drivers`, and its link."):
        block = listen(equipment, [name], frequency_hz, aperture_s, _START_S + _DURATION_S)[name]
        interval_s = meter.interval_s(aperture_s)
        count = int((block.time_s > block.time_s.max(initial=0) - _DURATION_S + interval_s / 2).sum())
        due = round(_DURATION_S / interval_s)
        text = f"{count} samples in {_DURATION_S:g} s, where {due} were expected"
        if block.overloaded:
            findings.add("failed", "samples", name, "it is overloaded with no call", "Look for another source of RF.")
        elif count < due * (1 - (_ALLOWED_SHARE if meter.gapless else _ALLOWED_SHARE_IF_SAMPLED)) - 1:
            slower = "aperture_s in [run]" if meter.gapless else "its interval_s"
            cause = f"the sensor drops samples: {text}, so {1 - count / due:.1%} are lost"
            findings.add("failed", "samples", name, cause, f"{_LOSS_ADVICE} Or raise {slower}.")
        elif not meter.gapless:
            advice = "Its results will carry a warning. A gapless sensor cannot miss a short burst."
            findings.add("warning", "samples", name, f"{text}; sampled, not gapless", advice)
        elif block.trouble:
            findings.add("warning", "samples", name, f"{text}, but {block.trouble}", _LOSS_ADVICE)
        else:
            findings.add("ok", "samples", name, text)
        if count and not block.overloaded:
            _check_zero(equipment, name, device, block, findings)
        return count > 0
    return False


def _check_zero(equipment: Equipment, name: str, device: Device, block: SampleBlock, findings: Findings) -> None:
    """Check the sensor's zero.

    A verdict needs the sensor to tell silence from a low request, and must not find it below zero.
    """
    losses_db = [loss_db for _, meter, loss_db in sensor_paths(equipment.bench, device) if meter == name]
    if not losses_db:
        return
    limits = CURRENT_THRESHOLDS
    share = min(limits.silent_share * limits.low_request_share, limits.below_zero_share)
    allowed_uw = 1e6 * share * min(row.p_limit_nom_w for row in device.configurations)
    seconds = np.array_split(block.values, min(round(_DURATION_S), len(block.values)))
    worst_uw = 1e6 * max((float(second.mean()) for second in seconds), key=abs) * db_to_ratio(max(losses_db))
    text = f"its worst second with the RF off is {worst_uw:z.3g} µW at the port; silence is under {allowed_uw:.3g}"
    if abs(worst_uw) < allowed_uw:
        findings.add("ok", "zero", name, text)
    else:
        advice = "Zero it with the RF off. If that does not help, its range is too high for the loss in front of it."
        findings.add("failed", "zero", name, text, advice)


def zero_probe(equipment: Equipment, device: Device, findings: Findings) -> None:
    name = equipment.bench.sar.probe if equipment.bench.sar else None
    if name is None or name not in equipment.identities:
        return
    probe = equipment.probes[name]
    # The plan's check has already reported a probe that can measure nothing.
    if row := next((row for row in device.configurations if not probe.cannot_measure(row)), None):
        with findings.trying("probe", name, "Check its wires and its settings, and that nothing transmits nearby."):
            noise_w_per_kg = equipment.do(name, partial(probe.zero, row))
            findings.add(
                "ok", "probe", name, f"zeroed with the RF off; one reading's noise is {noise_w_per_kg:.2g} W/kg"
            )
