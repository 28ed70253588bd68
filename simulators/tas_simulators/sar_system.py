"""Whole simulated SAR systems, and the parts of a bench file that describe them."""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tas_bench.simulation import Prompt
from tas_simulators.emissions import Floats
from tas_simulators.grbl import SimulatedGantry
from tas_simulators.hub import HOST, Hub
from tas_simulators.keysight_34970a import DCP_MV, LIQUIDS, NORM_UV, SimulatedReadout
from tas_simulators.phantom import Phantom
from tas_simulators.universal_robots import SimulatedArm

_CENTRES_MM = {"universal-robots": (400.0, -100.0, 50.0), "grbl": (-200.0, -150.0, -120.0)}
INTERVAL_S = 0.25
_NOISE_W_PER_KG = 5e-4


def serve(
    hub: Hub, robot: Literal["universal-robots", "grbl", "external"] = "universal-robots"
) -> tuple[dict[str, Any], dict[str, dict[str, Any]], dict[str, Any]]:
    """The simulators and their bench-file entries, both by instrument name, and the `[sar]` table.

    The simulator of `external` has no link. Pass it the prompts whose action starts with `sar-`, through `answer`.
    """
    if robot == "external":
        software = SimulatedSarSoftware(Phantom(hub.world, (0.0, 0.0, 0.0)), "sar")
        columns = {"skip_rows": 1, "time_column": "Elapsed [ms]", "value_column": "SAR [mW/g]"}
        entry = {"driver": "external", "interval_s": INTERVAL_S, "serial_number": "SIMULATED", **columns}
        return {"sar": software}, {"sar": entry}, {"external": "sar", "air_loss_db": 30}
    phantom = Phantom(hub.world, _CENTRES_MM[robot])
    mover: SimulatedArm | SimulatedGantry
    if robot == "grbl":
        mover = SimulatedGantry(phantom, "robot")
        link: dict[str, Any] = {"address": f"socket://{HOST}:{hub.listen('robot', mover)}", "boot_s": 0.1}
    else:
        mover = SimulatedArm(phantom, "robot")
        services = {"dashboard_port": mover.dashboard, "primary_port": mover.primary, "rtde_port": mover.rtde}
        link = {"host": HOST} | {key: hub.listen("robot", service) for key, service in services.items()}  # type: ignore[arg-type]
    readout = SimulatedReadout(phantom, "probe")
    keys = ("from_mhz", "to_mhz", "conv_f", "conductivity_s_per_m")
    probe = {
        "driver": "keysight-34970a",
        "address": hub.listen_visa("probe", readout),
        "norm_uv": list(NORM_UV),
        "dcp_mv": list(DCP_MV),
        "calibrations": [dict(zip(keys, liquid, strict=True)) for liquid in LIQUIDS],
    }
    x_mm, y_mm, z_mm = phantom.centre_mm

    def square(half_mm: float) -> dict[str, list[float]]:
        return {"x_mm": [x_mm - half_mm, x_mm + half_mm], "y_mm": [y_mm - half_mm, y_mm + half_mm]}

    table = {
        "robot": "robot",
        "probe": "probe",
        "work_volume": square(100) | {"z_mm": [z_mm, z_mm + 100]},
        "surface_z_mm": z_mm,
        "speed_mm_per_s": 40,
        "scan_area": square(30),
        "air_loss_db": 30,
    }
    return {"robot": mover, "probe": readout}, {"robot": {"driver": robot} | link, "probe": probe}, table


class SimulatedSarSoftware:
    """A vendor's SAR system and the person at its screen. The export's form is invented, and imitates no product."""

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
