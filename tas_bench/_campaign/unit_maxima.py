"""The tested unit's conducted maximum in each configuration, which gives its SAR tests their scale."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from tas_bench._base.errors import Abandoned, InputError, InstrumentError
from tas_bench._bench.equipment import Equipment
from tas_bench._criteria.references import level_problem
from tas_bench._criteria.sar_scale import maximum_from
from tas_bench._measuring.conducted import ConductedMeasuring
from tas_bench._measuring.context import AttemptContext
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import LevelCheck, UnitMaximum
from tas_bench._planner.placing import level_check_for
from tas_bench._storage.attempt_reader import open_attempt


class UnitMaxima:
    """The most that this unit sends in each row: by a level check of this run, or else by the device file."""

    def __init__(self, device: Device, equipment: Equipment, tell: Callable[[str], None]) -> None:
        self._device, self._equipment, self._tell = device, equipment, tell
        self._measured: dict[str, UnitMaximum | None] = {}

    def of(self, test: PlannedTest) -> UnitMaximum | None:
        row = self._device.configuration(test.configurations[0])
        share = self._device.measured_maximum_share(row)
        return self._measured.get(row.name) or (UnitMaximum(share=share, source="device-file") if share else None)

    def measure(
        self,
        tests: Sequence[PlannedTest],
        files_of: Callable[[str], Iterable[Path]],
        cable_for: Callable[[PlannedTest], AttemptContext],
    ) -> None:
        """Make the level checks that these SAR tests still lack, all before the device goes to the phantom.

        `files_of` gives the conducted attempts on a configuration so far.
        """
        for test in (test for test in tests if test.measurement == "sar" and not test.obstacle):
            row = self._device.configuration(test.configurations[0])
            if row.name in self._measured:
                continue
            found = maximum_from(_stored_checks(files_of(row.name)), row, "level-check")
            if found is None and (conducted := level_check_for(test, self._device, self._equipment)):
                found = self._check(cable_for(conducted))
            self._measured[row.name] = found

    def _check(self, context: AttemptContext) -> UnitMaximum | None:
        row, found = context.rows[0], None
        with context.director.tas_off():
            for _ in range(1 + self._equipment.bench.run.retries):
                try:
                    check = ConductedMeasuring(context).check_level(row)
                except (InstrumentError, Abandoned) as error:
                    self._tell(f"The level check of {row.name}, for its SAR tests, could not be made: {error}")
                    continue
                if not (problem := level_problem(check, row)):
                    return maximum_from([check], row, "level-check")
                self._tell(problem.text)
                found = UnitMaximum(failed_check=check)
        return found


def _stored_checks(files: Iterable[Path]) -> list[LevelCheck]:
    checks = []
    for file in files:
        with contextlib.suppress(InputError), open_attempt(file) as attempt:
            checks += [event for event in attempt.events if isinstance(event, LevelCheck)]
    return checks
