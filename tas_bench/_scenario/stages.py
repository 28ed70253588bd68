"""Carries out a kind's stages, with requests that follow the device's measured P_max and P_limit."""

import math

from tas_bench._base.errors import ScenarioError
from tas_bench._base.units import db_to_ratio, watts
from tas_bench._model import record
from tas_bench._model.device import USUAL_RESERVE_MARGIN_DB
from tas_bench._scenario.calling import Calling
from tas_bench._scenario.live_radio import LiveRadio


def follow_stages(radio: LiveRadio, calling: Calling) -> None:
    header = calling.context.recording.timeline.header
    if not header.course.stages:
        raise ScenarioError(f"follow_stages() needs stages, and the procedure lists none for {header.test.kind}")
    rows = calling.context.rows
    levels = _note_levels(radio, calling)
    for stage, index, length_s in header.course.timed_stages([header.window_s(row) for row in rows]):
        if stage.change == "switch":
            radio.switch(rows[index], at_once=stage.at_once)
            levels = _note_levels(radio, calling)
        elif stage.change == "drop":
            radio.drop(outage_s=stage.outage_s, at_once=stage.at_once)
        elif (power_w := levels.request_w(stage)) < radio.configuration.p_max_nom_w:
            radio.request(watts(power_w))
        else:
            radio.request_maximum()
        calling.waiting.wait(length_s)
        # Over the air, a power is known only by the reference, which is taken at the nominal limit.
        if stage.measures_limit and not calling.context.recording.timeline.is_sar:
            levels = _note_levels(radio, calling, radio.mean_power(header.window_s(radio.configuration)).watts)


def _note_levels(radio: LiveRadio, calling: Calling, sustained_w: float = math.nan) -> record.StageLevels:
    row, margin_db = radio.configuration, calling.context.device.tas.given_reserve_margin_db
    recording = calling.context.recording
    checks = recording.timeline.of(record.LevelCheck)
    maximum_w = next((check.measured_w for check in checks if check.configuration == row.name), None)
    # A load is a share of the table's airtime, whatever power the unit sends in it.
    followed_w = maximum_w if row.radio == "cellular" else None
    limit_w = row.p_limit_nom_w
    if sustained_w > 0:
        # A phone that is far off its limit must not weaken its own test.
        limit_w = min(max(sustained_w, limit_w / db_to_ratio(row.tolerance_db)), row.p_limit_w)
    levels = record.StageLevels(
        time_s=recording.now_s(),
        p_max_w=followed_w or row.p_max_nom_w,
        p_limit_w=limit_w,
        reserve_margin_db=USUAL_RESERVE_MARGIN_DB if margin_db is None else margin_db,
        measured_p_max_w=maximum_w,
        measured_p_limit_w=sustained_w if sustained_w > 0 else None,
    )
    recording.add(levels)
    return levels
