"""With the RF off: each meter's samples against the clock, and the SAR probe's zero."""

from functools import partial

from tas_bench._bench.equipment import Equipment
from tas_bench._check.findings import Findings
from tas_bench._measuring.listening import listen
from tas_bench._model.device import Device

_DURATION_S = 15.0
# A sensor that is slow to start has lost nothing.
_START_S = 1.0
_ALLOWED_SHARE = 0.002
# A busy computer misses a poll now and then, and the reading before it then holds.
_ALLOWED_SHARE_IF_SAMPLED = 0.02
_LOSS_ADVICE = "Check its cable, hub or network, and close other programs that use it."


def count_samples(equipment: Equipment, name: str, frequency_hz: float, findings: Findings) -> bool:
    """Whether the meter gives samples at all."""
    meter, aperture_s = equipment.meters[name], equipment.bench.run.aperture_s
    with findings.trying("samples", name, "Check its model and firmware against `tas-bench drivers`, and its link."):
        block = listen(equipment, [name], frequency_hz, aperture_s, _START_S + _DURATION_S)[name]
        interval_s = meter.interval_s(aperture_s)
        count = int((block.time_s > block.time_s.max(initial=0) - _DURATION_S + interval_s / 2).sum())
        due = round(_DURATION_S / interval_s)
        text = f"{count} samples in {_DURATION_S:g} s, of {due} that the clock calls for"
        if block.overloaded:
            findings.add("failed", "samples", name, "it is overloaded with no call", "Look for another source of RF.")
        elif count < due * (1 - (_ALLOWED_SHARE if meter.gapless else _ALLOWED_SHARE_IF_SAMPLED)) - 1:
            slower = "aperture_s in [run]" if meter.gapless else "its interval_s"
            cause = f"the sensor drops samples: {text}, so {1 - count / due:.1%} are lost"
            findings.add("failed", "samples", name, cause, f"{_LOSS_ADVICE} Or raise {slower}.")
        elif not meter.gapless:
            advice = "Its results will say so. A gapless sensor cannot miss a short burst."
            findings.add("warning", "samples", name, f"{text}; sampled, not gapless", advice)
        elif block.trouble:
            findings.add("warning", "samples", name, f"{text}, but {block.trouble}", _LOSS_ADVICE)
        else:
            findings.add("ok", "samples", name, text)
        return count > 0
    return False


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
