"""The checks in each call: the right sensor, the level, two power steps, and the duty cycle or the loads."""

import math
from functools import partial
from typing import NamedTuple

from tas_bench._base.errors import InstrumentError
from tas_bench._base.units import db_to_ratio, ratio_to_db, w_to_dbm
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import RadioControl
from tas_bench._bench.traffic import TrafficControl
from tas_bench._check import diagnosis
from tas_bench._check.findings import Findings
from tas_bench._check.ports import MEASURE_S, PortReader, low_requests_w
from tas_bench._check.visits import Visit
from tas_bench._criteria.references import level_problem
from tas_bench._measuring.loads import BURST_APERTURE_S, BURST_LISTEN_S, measure_loads, sees_bursts
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import LevelCheck, LoadCurve
from tas_bench._model.roles import Floats, SampleBlock
from tas_bench._model.thresholds import CURRENT_THRESHOLDS

_NO_SIGNAL_DB = -20.0
# A table's tolerance can be wide enough to let a wrong loss through the level check.
_SUSPECT_LEVEL_DB = 1.5
# The guard period of a GSM slot alone takes 0.24 dB.
_DUTY_TOLERANCE_DB = 0.5
_MORE_AIR = "Offer a higher rate, lower the link's data rate, or correct the table's duty cycle."
# The table's duty cycle gives the frame-averaged limit, so an airtime over it makes that limit too low.
_MOST_AIRTIME_SHARE = 1.12


class _Step(NamedTuple):
    request_w: float
    """The request really made."""
    measured_w: float

    @property
    def error_db(self) -> float:
        return ratio_to_db(self.measured_w / self.request_w)


class PowerChecks:
    def __init__(self, equipment: Equipment, findings: Findings, reader: PortReader, tas_is_off: bool) -> None:
        self._equipment, self._findings, self._tas_is_off = equipment, findings, tas_is_off
        self._reader, self._ports = reader, equipment.bench.ports
        self.levels_w: dict[str, float] = {}
        """By row: each maximum that was measured with TAS off, and is right."""
        self._stepped: set[tuple[object, ...]] = set()
        self._arrivals: dict[tuple[str, str], str | None] = {}
        """By antenna and the meter that should see it: the meter that did."""

    def visit(self, visit: Visit, call: RadioControl) -> None:
        """Measure one row, with the call up at maximum power."""
        row = visit.row
        cabled = dict.fromkeys(meter for antenna in visit.setup.antennas for meter in self._ports[antenna].meters)
        own = [self._reader.sensor(chain).meter for chain in _chains(row)] if cabled else []
        if not own or not self._reader.working.issuperset(own):
            self._findings.add("skipped", "level", row.name, "no working sensor is cabled to its port")
            return
        advice = "Check the links to the sensors and the call box."
        with self._findings.concerning(*own), self._findings.trying("level", row.name, advice):
            levels_w = self._levels_w(row, own, [name for name in cabled if name in self._reader.working])
            if levels_w and isinstance(call, TrafficControl):
                self._measure_loads(row, call, own)
            elif levels_w:
                self._measure(row, call, own[0], levels_w[0])

    def report_sensors(self) -> None:
        """Say where each port leads. Only all ports together tell a swap from an ignored command."""
        for (antenna, expected), found in self._arrivals.items():
            subject = f"port {antenna}"
            if found == expected:
                shared = [other for other, port in self._ports.items() if expected in port.meters and other != antenna]
                if shared and self._equipment.bench.combiner:
                    text = f"reaches {expected}, which cannot tell it from {', '.join(shared)} behind the combiner"
                    self._findings.add("warning", "sensor", subject, text, "Give the antenna steps a read_back.")
                else:
                    self._findings.add("ok", "sensor", subject, f"reaches {expected}")
            elif found is None:
                advice = f"Check the cable from port {antenna} to {expected}, and that the device uses this antenna."
                self._findings.add("failed", "sensor", subject, "no sensor sees its signal", advice)
            elif any(meter == found and at == expected for (_, meter), at in self._arrivals.items()):
                text = f"reaches {found}, not {expected}: the two sensors are swapped"
                advice = "Swap their cables, or their addresses in the bench file."
                self._findings.add("failed", "sensor", subject, text, advice)
            else:
                text = f"reaches {found}, not {expected}: it has the wrong sensor, or the device used another antenna"
                self._findings.add("failed", "sensor", subject, text, "Check the cables, and the antenna steps.")

    def _levels_w(self, row: Configuration, own: list[str], meters: list[str]) -> list[float]:
        """Each chain's power, or nothing unless each reaches its own sensor. Notes where they arrive."""
        levels_w = []
        blocks = self._reader.listen(row, meters, self._equipment.bench.run.aperture_s, MEASURE_S)
        for chain, meter in zip(_chains(row), own, strict=True):
            if not self._is_usable(row, meter, blocks[meter]):
                return []
            rivals = (name for name in meters if name == meter or name not in own)
            powers_w = {name: self._reader.at_port_w(chain, blocks[name]) for name in rivals}
            found: str | None = max(powers_w, key=powers_w.__getitem__)
            if max(powers_w.values()) < row.p_max_nom_w * db_to_ratio(_NO_SIGNAL_DB):
                found = None
            if self._arrivals.get((chain.antenna, meter), meter) == meter:
                self._arrivals[chain.antenna, meter] = found
            if found != meter:
                self._findings.add("skipped", "level", row.name, f"the signal does not reach {meter}")
                return []
            levels_w.append(powers_w[meter])
        return levels_w

    def _measure_loads(self, row: Configuration, call: TrafficControl, own: list[str]) -> None:
        if not self._tas_is_off:
            self._findings.add("skipped", "level", row.name, "TAS is not off")
            return

        def listen(aperture_s: float, duration_s: float) -> dict[str, Floats]:
            blocks = self._reader.listen(row, own, aperture_s, duration_s)
            if silent := [name for name in own if blocks[name].overloaded or not len(blocks[name].values)]:
                raise InstrumentError(f"{silent[0]} is overloaded, or gave no samples")
            return {name: blocks[name].values * self._reader.gain(chain) for name, chain in chains.items()}

        chains = dict(zip(own, _chains(row), strict=True))
        is_fast = all(sees_bursts(self._equipment.meters[name]) for name in own)
        slow = partial(listen, self._equipment.bench.run.aperture_s, MEASURE_S)
        fast = partial(listen, BURST_APERTURE_S, BURST_LISTEN_S)
        means_w, curve = measure_loads(call, row, own, slow, fast if is_fast else None)
        for name, chain in chains.items():
            self._report_level(chain, means_w[name], _is_right(row, means_w[name]), [])
        report_loads(row, curve, self._findings)

    def _measure(self, row: Configuration, call: RadioControl, own: str, level_w: float) -> None:
        is_right = _is_right(row, level_w)
        if is_right and self._tas_is_off:
            self.levels_w[row.name] = level_w
        radio = (call.name, row.technology, row.band, row.antenna, row.duty_cycle)
        is_new = radio not in self._stepped
        self._stepped.add(radio)
        steps = self._step(row, call) if is_new or (self._tas_is_off and not is_right) else []
        self._report_level(row, level_w, is_right, steps)
        if steps:
            self._report_steps(row, is_right, steps)
        if is_new and row.duty_cycle < 1:
            self._check_duty_cycle(row, call, own)

    def _is_usable(self, row: Configuration, meter: str, block: SampleBlock) -> bool:
        if block.overloaded:
            advice = "Put an attenuator before it, and add that to meter_loss_db."
            self._findings.add("failed", "level", row.name, f"{meter} is overloaded", advice)
        elif not len(block.values):
            self._findings.add("failed", "level", row.name, f"{meter} gave no samples", "Check its link.")
        return not block.overloaded and len(block.values) > 0

    def _step(self, row: Configuration, call: RadioControl) -> list[_Step]:
        return [_Step(call.request(power_w), self._reader.power_w(row)) for power_w in low_requests_w(row)]

    def _report_level(self, row: Configuration, level_w: float, is_right: bool, steps: list[_Step]) -> None:
        error_db = ratio_to_db(level_w / row.p_max_nom_w)
        text = f"{w_to_dbm(level_w):.2f} dBm with TAS off, {error_db:+z.2f} dB from P_max,nom"
        if not self._tas_is_off:
            self._findings.add("skipped", "level", row.name, "TAS is not off")
        elif is_right and abs(error_db) <= _SUSPECT_LEVEL_DB:
            self._findings.add("ok", "level", row.name, text)
        else:
            step_error_db = sum(step.error_db for step in steps) / len(steps) if steps else math.nan
            cause, advice = diagnosis.level_cause(row, error_db, step_error_db)
            self._findings.add("warning" if is_right else "failed", "level", row.name, f"{text}: {cause}", advice)

    def _report_steps(self, row: Configuration, level_is_right: bool, steps: list[_Step]) -> None:
        errors_db = [step.error_db for step in steps]
        text = ", ".join(f"{w_to_dbm(step.measured_w):.2f} dBm for {w_to_dbm(step.request_w):.2f}" for step in steps)
        allowed_db = self._equipment.bench.rules.request_margin_db
        if diagnosis.is_closed_loop(row):
            allowed_db = min(allowed_db, diagnosis.STEP_TOLERANCE_DB)
        if max(map(abs, errors_db)) <= allowed_db:
            self._findings.add("ok", "power steps", row.name, text)
        else:
            cause, advice = diagnosis.step_cause(row, errors_db, level_is_right if self._tas_is_off else None)
            self._findings.add("failed", "power steps", row.name, f"{text}: {cause}", advice)

    def _check_duty_cycle(self, row: Configuration, call: RadioControl, name: str) -> None:
        if not sees_bursts(self._equipment.meters[name]):
            text = f"{call.name} is set to the table's {row.duty_cycle:.3g}, but {name} is too slow to measure it"
            self._findings.add("skipped", "duty cycle", row.name, text)
            return
        with self._findings.trying("duty cycle", row.name, "Confirm the duty cycle on the call box's screen."):
            call.request(None)
            block = self._reader.listen(row, [name], BURST_APERTURE_S, BURST_LISTEN_S)[name]
            if len(block.values) < BURST_LISTEN_S / BURST_APERTURE_S / 2 or block.values.mean() <= 0:
                self._findings.add("skipped", "duty cycle", row.name, f"{name} gave too little to measure it")
                return
            duty_cycle = diagnosis.duty_cycle_of(block.values)
            text = f"measured {duty_cycle:.3f}, and the table says {row.duty_cycle:.3f}"
            if abs(ratio_to_db(duty_cycle / row.duty_cycle)) <= _DUTY_TOLERANCE_DB:
                self._findings.add("ok", "duty cycle", row.name, text)
            else:
                advice = "Set the call box's frame pattern to the one of the SAR assessment, or correct the table."
                self._findings.add("failed", "duty cycle", row.name, text, advice)


def _chains(row: Configuration) -> list[Configuration]:
    """The row as each of its antenna ports sends it."""
    return [row.model_copy(update={"antenna": antenna, "chains": ()}) for antenna in row.antennas]


def _is_right(row: Configuration, level_w: float) -> bool:
    return not level_problem(LevelCheck(time_s=0, configuration=row.name, measured_w=level_w), row)


def report_loads(row: Configuration, curve: LoadCurve, findings: Findings) -> None:
    """What a test's level check would find, with TAS off."""
    _report_airtime(row, curve, findings)
    if curve.flows is not None:
        text = f"{curve.flows[-1]:.0%} of the full load arrives"
        if curve.flows[-1] > 0:
            findings.add("ok", "traffic", row.name, text)
        else:
            findings.add(
                "failed", "traffic", row.name, text, "Check the cable to the access point, and its attenuator."
            )
    floor_w = max(sum(curve.floors_w.values()), 1e-12)
    share = floor_w / row.p_limit_nom_w
    text = f"with no traffic the sensors read {w_to_dbm(floor_w):.1f} dBm, which is {share:.2%} of the limit"
    if share <= CURRENT_THRESHOLDS.most_leakage_share:
        findings.add("ok", "floor", row.name, text)
    else:
        findings.add("failed", "floor", row.name, text, "Attenuate the access point's signal.")


def _report_airtime(row: Configuration, curve: LoadCurve, findings: Findings) -> None:
    if curve.burst_w is None:
        findings.add("skipped", "airtime", row.name, "its sensor is too slow to see the packets")
        return
    text = (
        f"bursts of {w_to_dbm(curve.burst_w):.2f} dBm fill {curve.airtime_share * row.duty_cycle:.0%} of the time at "
        f"full load, and the table says {row.duty_cycle:.0%}"
    )
    if curve.airtime_share < CURRENT_THRESHOLDS.least_load_share:
        findings.add("failed", "airtime", row.name, f"{text}, so no test at full load can be valid", _MORE_AIR)
    elif curve.airtime_share > _MOST_AIRTIME_SHARE:
        findings.add("warning", "airtime", row.name, text, "Give the highest duty cycle that the radio reaches.")
    else:
        findings.add("ok", "airtime", row.name, text)
