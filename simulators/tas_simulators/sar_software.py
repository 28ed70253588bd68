"""A vendor's SAR system and the person at its screen. The export's form is invented, and imitates no product."""

import shutil
import tempfile
import weakref
from pathlib import Path

import numpy as np

from tas_bench.simulation import Prompt
from tas_simulators.phantom import Floats, Phantom

INTERVAL_S = 0.25
_NOISE_W_PER_KG = 5e-4


class SimulatedSarSoftware:
    def __init__(self, phantom: Phantom, name: str) -> None:
        self.world = phantom.world
        self.name = name
        self.phantom = phantom
        self.folder = Path(tempfile.mkdtemp(prefix="tas-bench-sar-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self.clock_offset_s = 4321.7
        self.clock_rate = 1 + 40e-6
        self._random = self.world.random(name)
        self._started_s: float | None = None
        self._exports = 0

    def power_cycle(self) -> None:
        self._started_s = None

    def answer(self, prompt: Prompt) -> str:
        """Do what the bench asks, and return what the person would type."""
        spot = max(self.phantom.hot_spots[self.phantom.row.antenna], key=lambda spot: spot.level)
        z_mm = self.phantom.centre_mm[2] + 1.0
        match prompt.action:
            case "sar-approach":
                self.phantom.carry((spot.x_mm + 8, spot.y_mm - 5, z_mm), 0.0)
            case "sar-scan":
                self.phantom.carry((spot.x_mm, spot.y_mm, z_mm), 0.0)
            case "sar-read":
                return f"{self._measure(np.array([self.world.now_s - INTERVAL_S]))[0]:.4f}"
            case "sar-record":
                self._started_s = self.world.now_s
            case "sar-export" if self._started_s is not None:
                return str(self._export(np.arange(self._started_s, self.world.now_s - INTERVAL_S, INTERVAL_S)))
        return ""

    def _measure(self, starts_s: Floats) -> Floats:
        return self.phantom.point_sar(starts_s, 0.9 * INTERVAL_S) + self._random.normal(
            0, _NOISE_W_PER_KG, len(starts_s)
        )

    def _export(self, starts_s: Floats) -> Path:
        self._exports += 1
        stamps_ms = (starts_s * self.clock_rate + self.clock_offset_s) * 1000
        rows = (
            f"{ms:.0f};22,1;{sar:.5f}".replace(".", ",")
            for ms, sar in zip(stamps_ms, self._measure(starts_s), strict=True)
        )
        path = self.folder / f"simulated-sar-{self._exports}.csv"
        lines = ["Simulated time sweep", "Elapsed [ms];Liquid [C];SAR [mW/g]", *rows, ""]
        path.write_text("\n".join(lines), encoding="utf-8")
        return path
