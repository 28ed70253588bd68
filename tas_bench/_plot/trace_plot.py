"""What the plot of one test shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tas_bench._base.units import w_to_dbm
from tas_bench._model.record import Ruling
from tas_bench._model.roles import Floats
from tas_bench._model.rules import WINDOW_S
from tas_bench._plot.thinning import Thinned

MOST_NAMED_MARKS = 12


@dataclass(frozen=True)
class Mark:
    """A switch, a drop or a scenario's marker."""

    time_s: float
    text: str
    end_s: float | None = None
    is_marker: bool = False


@dataclass(frozen=True, kw_only=True)
class TracePlot:
    """Levels in `trace` are watts, or with `is_sar`, point SAR."""

    title: str
    trace: Thinned
    result: Ruling
    simulated: bool = False
    is_sar: bool = False
    ps_sar_w_per_kg: float | None = None
    """Scales point SAR by equation 5."""
    limit_nom_w: float | None = None
    """In a SAR test, the power that the limit stands for. It gives the requests their own axis."""
    sar_tolerance: bool = False
    """Whether those two include the tolerance."""
    has_limit: bool = True
    in_dbm: bool = False
    is_excerpt: bool = False
    """Whether the trace is only a span of what `result` judged."""
    cites_equations: bool = True
    """Those of SPR-004."""
    window_s: float = WINDOW_S
    marks: tuple[Mark, ...] = ()
    radios: Mapping[str, Thinned] = field(default_factory=dict)
    """Where there are several: each alone, by name."""
    separate: bool = False
    """Whether those radios have separate budgets, so that their exposures do not add."""

    @property
    def parts(self) -> dict[str, Floats]:
        """What the exposure is made of, by label: each radio, or else each window. Empty if there is one of each."""
        if self.radios:
            windows = {name: max(trace.by_window, default=self.window_s) for name, trace in self.radios.items()}
            return {
                f"Radio {number} ({windows[name]:g} s)": trace.rolling_ratio
                for number, (name, trace) in enumerate(self.radios.items(), 1)
            }
        by_window = self.trace.by_window
        return {f"{window_s:g} s window": means for window_s, means in by_window.items() if len(by_window) > 1}

    @property
    def normalised(self) -> bool:
        """Whether limits or windows differ, so that each sample is divided by its own limit first (equation 4)."""
        limits = np.concatenate([self.trace.limit.low, self.trace.limit.high])
        return bool(self.parts or (len(limits) and np.nanmax(limits) > np.nanmin(limits) * (1 + 1e-9)))

    @property
    def busy(self) -> bool:
        """Whether so much happens that the plot needs more height and finer lines, and has no room to name it all."""
        return len(self.marks) > MOST_NAMED_MARKS

    @property
    def limit(self) -> float:
        return float(self.trace.limit.high[0]) if len(self.trace.limit.high) else 1.0

    @property
    def scale(self) -> float:
        """The factor from a level to the unit of the axis."""
        if not self.is_sar:
            return 1000.0
        return self.ps_sar_w_per_kg / self.limit if self.ps_sar_w_per_kg and not self.normalised else 1.0

    def describe(self, level: float) -> str:
        if self.is_sar:
            return f"{level * self.scale:.3f} W/kg"
        milliwatts = f"{level * 1000:.1f}" if level >= 0.001 else f"{level * 1000:.3g}"
        return f"{milliwatts} mW ({w_to_dbm(level):.2f} dBm)" if level > 0 else "0 mW"


def describe_ratio(ratio: float) -> str:
    """Four decimals, or as many as it takes for a ratio over the limit not to read as 1."""
    decimals = next((count for count in range(4, 10) if round(ratio, count) > 1), 4) if ratio > 1 else 4
    return f"{ratio:.{decimals}f}"
