"""The SAR system: the robot's reach, and one real SAR reading, with the device at the phantom and TAS off."""

import itertools
from pathlib import Path

import numpy as np

from tas_bench._base.errors import Abandoned, InputError, InstrumentError, OperatorError
from tas_bench._bench.assigning import radios_for
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.motion import PROBE_IS_DOWN, make_way, safe_motion
from tas_bench._bench.placement import Setup
from tas_bench._bench.radios import RadioControl
from tas_bench._check.control import Control
from tas_bench._check.findings import Findings
from tas_bench._measuring.sar.listening import ProbeListener
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan
from tas_bench._model.roles import Call, Prompt
from tas_bench._model.sar_setup import SarSetup

_CHECK = "SAR reading"
_GRID = (1 / 6, 1 / 2, 5 / 6)
_READ_S = 2.0
_BURST_S, _QUIET_S, _TIMING_SHARE = 20.0, 5.0, 0.2
# Nine points miss the peak, and the table's SAR is a mean over a mass, so only a gross shortfall means anything.
_PLAUSIBLE_SHARE = 0.1
_PLACE_ADVICE = "Check that the device is at the phantom, that its antenna lies under the probe, and the probe's wires."
_ROBOT_ADVICE = "Check the robot, and [sar] against its coordinates. The probe may still be down: lift it by hand."


def check_sar_reading(
    plan: CampaignPlan,
    device: Device,
    equipment: Equipment,
    control: Control,
    findings: Findings,
    placed: Setup | None,
) -> None:
    """Take one reading.

    `placed` is how the device was left by the calls. A bench that has its own cabling gets it back.
    """
    setup = equipment.bench.sar
    test = next((test for test in plan.tests if test.measurement == "sar" and not test.obstacle), None)
    if setup is None or test is None:
        return
    row = device.configuration(test.configurations[0])
    call = radios_for(equipment, [[row]], test.base_station).control(row)
    system = [name for name in (setup.robot, setup.probe, setup.external) if name]
    for name in (*system, *call.instruments, equipment.control_name):
        if name not in equipment.identities or findings.has_failed(name):
            findings.add("skipped", _CHECK, row.name, f"{name} has failed a check")
            return
    with findings.concerning(*system), findings.trying(_CHECK, row.name, _PLACE_ADVICE):
        if (at_phantom := equipment.setup_for([row], "sar")) != placed:
            try:
                make_way(equipment)
                equipment.operator.ask(at_phantom.prompt)
            except OperatorError:
                advice = "Run the check at a terminal."
                findings.add("skipped", _CHECK, row.name, "nobody is there to place the device at the phantom", advice)
                return
        try:
            if control.try_to("tas-off") and control.try_to_enter(row):
                _Reading(equipment, setup, row, call, findings).take()
            else:
                findings.add("skipped", _CHECK, row.name, "the device could not be set for it")
        except Abandoned as problem:
            findings.add("failed", _CHECK, row.name, str(problem))
        finally:
            equipment.make_safe(call.instruments)
    control.try_to("tas-on")
    if equipment.bench.ports and (cabled := equipment.setup_for([], "conducted")).fixed:
        with findings.trying("cabling", "bench", "Connect the device's cables again. A run expects them."):
            make_way(equipment)
            equipment.operator.ask(cabled.prompt)


class _Reading:
    def __init__(
        self, equipment: Equipment, setup: SarSetup, row: Configuration, call: RadioControl, findings: Findings
    ) -> None:
        self._equipment, self._setup, self._row, self._call, self._findings = equipment, setup, row, call, findings

    def take(self) -> None:
        at_maximum, noise, where = self._by_probe() if self._setup.external is None else self._by_export()
        row = self._row
        at_limit = at_maximum * min(row.p_limit_nom_w / row.p_max_nom_w, 1.0)
        text = (
            f"{at_maximum:.3g} W/kg at maximum power {where}, so {at_limit:.3g} at P_limit,nom, "
            f"where the table has {row.ps_sar_w_per_kg:g}"
        )
        if at_limit <= self._equipment.bench.rules.sar_reference_over_noise * noise:
            text += f": too near the noise of {noise:.2g} W/kg"
            self._findings.add("failed", _CHECK, row.name, text, _PLACE_ADVICE)
        elif not _PLAUSIBLE_SHARE < at_limit / row.ps_sar_w_per_kg < 1 / _PLAUSIBLE_SHARE:
            self._findings.add("warning", _CHECK, row.name, text, f"{_PLACE_ADVICE} Check its calibration and units.")
        else:
            self._findings.add("ok", _CHECK, row.name, text)

    def _connect(self) -> None:
        self._call.connect(Call(self._row, self._setup.air_loss_db))
        self._equipment.clock.sleep(self._setup.settle_s)

    def _by_probe(self) -> tuple[float, float, str]:
        area, motion = self._setup.first_area(self._row.antenna), safe_motion(self._equipment)
        listener = ProbeListener(self._equipment, str(self._setup.probe), self._row)
        noise = listener.zero()
        self._connect()

        def read_at(point_mm: tuple[float, ...], duration_s: float = self._setup.dwell_s) -> float:
            motion.measure_at(*point_mm)
            return float(listener.listen(duration_s).mean())

        axes_mm = ([low + share * (high - low) for share in _GRID] for low, high in (area.x_mm, area.y_mm))
        try:
            best_mm = max(itertools.product(*axes_mm), key=read_at)
            reading = read_at(best_mm, _READ_S)
            listener.stop()
            motion.lift()
        except BaseException:
            self._equipment.operator.tell(PROBE_IS_DOWN)
            raise
        return reading, noise, "at ({:.0f}, {:.0f}) mm".format(*best_mm)

    def _by_export(self) -> tuple[float, float, str]:
        """One burst of known length, which proves the column of values and the unit of time."""
        clock, ask = self._equipment.clock, self._equipment.operator.ask
        system = self._equipment.sar_systems[str(self._setup.external)]
        self._connect()
        ask(Prompt(f"Put the probe near the hot spot of {self._row.antenna}.", "sar-approach"))
        self._call.hang_up()
        ask(Prompt("Start recording SAR against time. Let it run until you are asked for the export.", "sar-record"))
        start_s = clock.now_s()
        self._connect()
        clock.sleep(_BURST_S)
        self._call.hang_up()
        longest_s = clock.now_s() - start_s
        clock.sleep(_QUIET_S)
        path = ask(Prompt("Stop the recording, export it, and type the file's path.", "sar-export")).strip("\"' ")
        advice = f"Check the columns, the units and interval_s in the settings of {self._setup.external}."
        try:
            block = system.read_export(Path(path))
        except InputError as error:
            raise InstrumentError(f"the export cannot be read: {error}", advice=advice) from error
        in_burst = block.values > block.values.max(initial=0) / 2
        length_s = float(np.ptp(block.time_s[in_burst])) + system.interval_s() if in_burst.any() else 0.0
        if in_burst.all() or not _BURST_S * (1 - _TIMING_SHARE) <= length_s <= longest_s * (1 + _TIMING_SHARE):
            raise InstrumentError(f"the export does not show the burst of {_BURST_S:g} s that was sent", advice=advice)
        noise = float(np.median(np.abs(block.values[~in_burst])))
        return float(np.median(block.values[in_burst])), noise, "in the export"


def check_robot(equipment: Equipment, findings: Findings) -> None:
    """Brings the probe down on each corner of each first scan area, and leaves it lifted."""
    setup = equipment.bench.sar
    if setup is None or setup.robot is None or setup.scan_area is None:
        return
    if setup.robot not in equipment.identities:
        findings.add("skipped", "robot", setup.robot, "it does not answer")
        return
    areas = [setup.scan_area, *setup.scan_areas.values()]
    corners = dict.fromkeys(corner for area in areas for corner in itertools.product(area.x_mm, area.y_mm))
    motion = safe_motion(equipment)
    with findings.trying("robot", setup.robot, _ROBOT_ADVICE):
        for corner in corners:
            motion.measure_at(*corner)
        motion.lift()
        text = f"reaches the {len(corners)} corners of the areas to scan, {setup.tip_distance_mm:g} mm from the surface"
        findings.add("ok", "robot", setup.robot, text)
