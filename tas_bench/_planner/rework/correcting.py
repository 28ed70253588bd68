"""A stored attempt as it would have been recorded with today's losses, tolerances and rules."""

from collections.abc import Iterator, Sequence

from tas_bench._base.units import db_to_ratio
from tas_bench._criteria import sar_scale
from tas_bench._criteria.references import level_problem
from tas_bench._criteria.timeline import Timeline
from tas_bench._criteria.trace import RecordedAttempt
from tas_bench._model import record
from tas_bench._model.configuration import Configuration
from tas_bench._model.plan import PlannedTest
from tas_bench._model.rework import Change, describe_changes
from tas_bench._model.roles import Floats
from tas_bench._model.thresholds import CURRENT_THRESHOLDS
from tas_bench._planner.reuse.reading import VerifiedRun
from tas_bench._planner.rework.bench_changes import loss_corrections_db, maximum_correction_db
from tas_bench._planner.rework.changes import is_one_unit, pre_trigger_limits_w
from tas_bench._planner.rework.conditions import Conditions
from tas_bench._storage.attempt_reader import open_attempt


class CorrectedAttempt:
    """The attempt in `file` of `run`, as the first attempt at `test` under the conditions `now`."""

    def __init__(
        self,
        original: RecordedAttempt,
        run: VerifiedRun,
        file: str,
        test: PlannedTest,
        now: Conditions,
        changes: Sequence[Change],
    ) -> None:
        self._original, self._run, self._now = original, run, now
        # The maximum of another unit says nothing about these samples.
        self._unit = now.device if is_one_unit(run.manifest.device, now.device) else run.manifest.device
        self._added_db = loss_corrections_db(original.header, run.manifest.bench, now.bench)
        self.header = self._header(test)
        *events, ended = original.events
        if levels := [each for check in run.summary.closing_checks if file in check.confirmed for each in check.levels]:
            events = [event for event in events if not isinstance(event, record.LevelCheckPutOff)]
            own = (check for check in levels if check.configuration in test.configurations)
            events += (check.model_copy(update={"time_s": ended.time_s}) for check in own)
        events = self._with_todays_maximum(list(map(self._corrected, events)))
        cause = describe_changes(changes) or "tas-bench has new rules"
        text = f"These are the samples of an earlier run, judged again because {cause}."
        self.events = [
            *events,
            record.Note(time_s=ended.time_s, event="warning", code="judged-again", text=text),
            ended,
        ]

    def blocks(self, channel_name: str) -> Iterator[tuple[Floats, Floats]]:
        old, new = (
            Timeline(header, self.events).limits(next(each for each in header.channels if each.name == channel_name))
            for header in (self._original.header, self.header)
        )
        gains = new.loss_ratio / old.loss_ratio
        for time_s, values in self._original.blocks(channel_name):
            yield time_s, values * gains[old.index(time_s)]

    def _header(self, test: PlannedTest) -> record.Header:
        old, now = self._original.header, self._now
        rows = tuple(map(now.device.configuration, test.configurations))
        channels = []
        for channel in old.channels:
            losses_db = {row: db + self._added_db.get((channel.name, row), 0.0) for row, db in channel.loss_db.items()}
            channels.append(channel.model_copy(update={"loss_db": losses_db}))
        latest = {"latest_after_burst_s": old.thresholds.latest_after_burst_s}
        update = {
            "test": test,
            "attempt": 1,
            "course": now.rulebook.kind(test.kind).course,
            "configurations": rows,
            "channels": tuple(channels),
            "rules": now.bench.rules if now.bench else old.rules,
            "thresholds": CURRENT_THRESHOLDS.model_copy(update=latest),
            "pre_trigger_limit_nom_w": pre_trigger_limits_w(old, rows, now.device),
        }
        return old.model_copy(update=update)

    def _gain(self, channel_name: str, row_name: str) -> float:
        return db_to_ratio(self._added_db.get((channel_name, row_name), 0.0))

    def _own_gain(self, row: Configuration) -> float:
        return next((self._gain(each.name, row.name) for each in self.header.channels if each.sees(row)), 1.0)

    def _corrected(self, event: record.Event) -> record.Event:
        """The event with the powers that its sensors would have given."""
        if isinstance(event, record.StageLevels):
            gain = self._own_gain(self.header.configuration(self.header.radios[-1].name))
            measured = {name: getattr(event, name) for name in ("measured_p_max_w", "measured_p_limit_w")}
            return event.model_copy(update={name: w * gain for name, w in measured.items() if w})
        if not isinstance(event, record.LevelCheck | record.PairedLevel | record.Leakage):
            return event
        row = self.header.configuration(event.configuration)
        gain, update = self._own_gain(row), dict[str, object]()
        if isinstance(event, record.Leakage):
            radio_of = {each.name: self.header.radios[each.radio].name for each in self.header.channels}
            update["shares"] = {
                name: share * self._gain(name, radio_of[name]) / gain for name, share in event.shares.items()
            }
        else:
            update["measured_w"] = event.measured_w * gain
        if isinstance(event, record.LevelCheck):
            update["others_w"] = {name: w * self._gain(name, row.name) for name, w in event.others_w.items()}
            update["expected_share"] = self._unit.measured_maximum_share(row) or 1.0
            if curve := event.curve:
                floors_w = {name: w * self._gain(name, row.name) for name, w in curve.floors_w.items()}
                burst_w = curve.burst_w and curve.burst_w * gain
                update["curve"] = curve.model_copy(update={"floors_w": floors_w, "burst_w": burst_w})
        return event.model_copy(update=update)

    def _with_todays_maximum(self, events: list[record.Event]) -> list[record.Event]:
        """The events of a SAR test on the scale of its corrected level check, or else on that of the device file."""
        references = [event for event in events if isinstance(event, record.SarReference)]
        if not references:
            return events
        row, stored = self.header.configurations[0], references[0].maximum or self._maximum_of_the_run()
        gain = db_to_ratio(maximum_correction_db(row, self._run.manifest.bench, self._now.bench))
        if stored and stored.source == "level-check":
            maximum = stored.model_copy(update={"share": stored.share * gain})
            check = record.LevelCheck(time_s=0, configuration=row.name, measured_w=maximum.share * row.p_max_nom_w)
            if level_problem(check, row):
                maximum = record.UnitMaximum(failed_check=check)
        elif share := self._unit.measured_maximum_share(row):
            maximum = record.UnitMaximum(share=share, source="device-file")
        else:
            maximum = record.UnitMaximum()
        return sar_scale.with_maximum(events, row, maximum)

    def _maximum_of_the_run(self) -> record.UnitMaximum | None:
        """The maximum for a SAR test of format 1 or 2, from the level checks of its run's conducted tests."""
        row, checks = self._original.header.configurations[0], []
        for test in self._run.summary.tests:
            if test.measurement == "conducted" and row.name in test.configurations:
                with open_attempt(self._run.folder / test.file) as attempt:
                    checks += [event for event in attempt.events if isinstance(event, record.LevelCheck)]
        return sar_scale.maximum_from(checks, row, "level-check")
