"""Counts each meter's samples against the clock."""

from tas_bench._check.findings import Findings
from tas_bench._equipment import Equipment
from tas_bench._runner.listening import listen

_DURATION_S = 15.0
# A sensor that is slow to start has lost nothing.
_START_S = 1.0
_ALLOWED_SHARE = 0.002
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
        elif count < due * (1 - _ALLOWED_SHARE) - 1:
            slower = "aperture_s in [run]" if meter.gapless else "its interval_s"
            cause = f"the sensor drops samples: {text}, so {1 - count / due:.1%} are lost"
            findings.add("failed", "samples", name, cause, f"{_LOSS_ADVICE} Or raise {slower}.")
        elif block.trouble:
            findings.add("warning", "samples", name, f"{text}, but {block.trouble}", _LOSS_ADVICE)
        elif not meter.gapless:
            advice = "Its results will say so. A gapless sensor cannot miss a short burst."
            findings.add("warning", "samples", name, f"{text}; sampled, not gapless", advice)
        else:
            findings.add("ok", "samples", name, text)
        return count > 0
    return False
