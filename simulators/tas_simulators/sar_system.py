"""A whole simulated SAR system, and the parts of a bench file that describe it."""

from typing import Any, Literal

from tas_simulators.grbl import SimulatedGantry
from tas_simulators.hub import HOST, Hub
from tas_simulators.keysight_34970a import DCP_MV, LIQUIDS, NORM_UV, SimulatedReadout
from tas_simulators.phantom import Phantom
from tas_simulators.sar_software import INTERVAL_S, SimulatedSarSoftware
from tas_simulators.universal_robots import SimulatedArm

_CENTRES_MM = {"universal-robots": (400.0, -100.0, 50.0), "grbl": (-200.0, -150.0, -120.0)}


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
