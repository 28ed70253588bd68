"""Steps a to d of 6.2.1.2 with a probe robot and a read-out."""

from tas_bench._base.errors import Abandoned, InstrumentError, MotionError, OperatorError
from tas_bench._bench.motion import PROBE_IS_DOWN, safe_motion
from tas_bench._measuring.acquisition import Source
from tas_bench._measuring.context import AttemptContext, Survey
from tas_bench._measuring.sar.air import AirLink, ReferenceSamples
from tas_bench._measuring.sar.listening import ProbeListener
from tas_bench._measuring.sar.scan import AreaScan, scan_area
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.sar_setup import SarSetup

_LEVEL_S = 2.0
_OFF_THE_PEAK_MM = 1.5
_SCAN_AGAIN_DB = 1.0


class RoboticMeasuring:
    """SAR by a probe on a robot. The probe stays on the peak from the first reference to the second."""

    def __init__(self, context: AttemptContext, setup: SarSetup) -> None:
        assert setup.robot is not None
        assert setup.probe is not None
        self._context, self._setup, self._row = context, setup, context.rows[0]
        self._air = AirLink(context, setup)
        self._motion = safe_motion(context.equipment)
        self._listener = ProbeListener(context.equipment, setup.probe, self._row)
        self._noise_w_per_kg = 0.0
        self._peak_mm = (0.0, 0.0)
        self._is_down = self._move_failed = False
        probe = context.equipment.probes[setup.probe]
        self.instruments = [setup.robot, setup.probe]
        self.sources = [Source(setup.probe, probe.interval_s(), probe.start, lambda row: None, probe.read, probe.stop)]
        self.channels = [self._air.channel(setup.probe, probe.interval_s())]

    def base_station_loss_db(self, row: Configuration) -> float:
        return self._air.loss_db

    def prepare(self) -> None:
        context = self._context
        self._air.require_scale()
        known = context.remembered.surveys.pop(self._row.name, None)
        area = self._setup.first_area(self._row.antenna)
        # Before any RF, so that a robot that cannot move costs nothing.
        self._go_to(*(known.scan.peaks[0][:2] if known else (sum(area.x_mm) / 2, sum(area.y_mm) / 2)))
        self._noise_w_per_kg = self._listener.zero()
        if known:
            self._air.loss_db = known.loss_db
        with self._air.tas_off():
            if known and self._still_holds(known):
                context.recording.note(
                    "info", "The area scan of an earlier test is used again. The SAR at its peak has not changed."
                )
                self._air.find_loss(self._level)
                scan = known.scan
            else:
                scan = self._survey()
            self._peak_mm = scan.peaks[0][:2]
            self._store(scan)
            reference = self._air.store_reference("before", context.recording.now_s(), *self._reference())
            if not scan.enclosed:
                raise Abandoned(
                    "A peak of the SAR lies at the edge of the area that the probe may reach. Move the device, or "
                    "widen flat_area."
                )
        context.remembered.surveys[self._row.name] = Survey(scan, self._air.loss_db, reference.at_maximum_w_per_kg)

    def finish(self) -> None:
        recording = self._context.recording
        if (off_mm := self._motion.distance_from_mm(*self._peak_mm)) > _OFF_THE_PEAK_MM:
            recording.found(
                "spoiled", "probe-moved", f"The probe was {off_mm:.1f} mm from the peak after the test.", off_mm=off_mm
            )
            raise MotionError(f"something moved the probe by {off_mm:.1f} mm during the test")
        with self._air.tas_off():
            self._air.store_reference("after", recording.now_s(), *self._reference())

    def leave(self, problem: BaseException | None) -> None:
        """Take the probe away. Nothing moves after an interrupt, or after trouble with the robot."""
        try:
            if self._is_down and not (self._move_failed or isinstance(problem, KeyboardInterrupt | MotionError)):
                self._motion.lift()
                self._is_down = False
        except (InstrumentError, OperatorError) as error:
            self._context.recording.note("info", f"The probe could not be lifted: {error}")
        finally:
            if self._is_down:
                self._context.recording.found("warning", "probe-down", PROBE_IS_DOWN)
                self._context.equipment.operator.tell(PROBE_IS_DOWN)

    def _survey(self) -> AreaScan:
        """Step a. It ends on the peak, with the link's loss found."""
        floor_w_per_kg = self._context.equipment.bench.rules.sar_reference_over_noise * self._noise_w_per_kg
        area = self._setup.first_area(self._row.antenna)

        def scan_and_find_loss() -> AreaScan:
            self._air.request_limit()
            scan = scan_area(self._measure_at, area, self._setup, floor_w_per_kg / 2)
            self._air.require_call()
            self._go_to(*scan.peaks[0][:2])
            self._find_loss_above(floor_w_per_kg)
            return scan

        self._find_loss_above(floor_w_per_kg)
        scanned_db = self._air.loss_db
        scan = scan_and_find_loss()
        # Far from the peak the loss may not have been found, and then the scan was not at P_limit,nom.
        return scan if abs(self._air.loss_db - scanned_db) <= _SCAN_AGAIN_DB else scan_and_find_loss()

    def _find_loss_above(self, floor_w_per_kg: float) -> None:
        self._air.request(None)
        if self._level() > floor_w_per_kg:
            self._air.find_loss(self._level)

    def _still_holds(self, known: Survey) -> bool:
        self._air.request(None)
        change_percent = abs(self._level() / known.at_maximum_w_per_kg - 1) * 100
        return change_percent <= self._context.equipment.bench.rules.sar_drift_percent

    def _reference(self) -> tuple[ReferenceSamples, float]:
        self._air.request(None)
        at_maximum = self._listener.listen(self._setup.reference_s)
        requested_w = self._air.request_limit()
        at_request = self._listener.listen(self._setup.reference_s)
        self._listener.stop()
        self._air.require_call()
        return ReferenceSamples(at_maximum, at_request, requested_w), self._noise_w_per_kg

    def _store(self, scan: AreaScan) -> None:
        x_mm, y_mm, values = zip(*scan.readings, strict=True)
        self._context.recording.add(
            record.SarScan(
                time_s=self._context.recording.now_s(),
                x_mm=x_mm,
                y_mm=y_mm,
                point_sar_w_per_kg=values,
                z_mm=self._setup.measuring_z_mm,
                peaks=scan.peaks,
                enlargements=scan.enlargements,
            )
        )

    def _level(self) -> float:
        return float(self._listener.listen(_LEVEL_S).mean())

    def _measure_at(self, x_mm: float, y_mm: float) -> float:
        self._go_to(x_mm, y_mm)
        return float(self._listener.listen(self._setup.dwell_s).mean())

    def _go_to(self, x_mm: float, y_mm: float) -> None:
        self._is_down = self._move_failed = True
        self._motion.measure_at(x_mm, y_mm)
        self._move_failed = False
