"""The tests that filed Part 2 reports show, with levels and timings that are recalled and not verified."""

from typing import Any

from tas_bench._model.course import Course, DensityLimits, Stage
from tas_bench._model.rulebook import Kind, Rulebook, Window
from tas_bench._planner.together import simultaneous_kind
from tas_bench._procedures.traffic import ALL_RADIOS, load_kinds

SEQUENCE_KINDS = ("sequence-1", "sequence-2")
SWITCH_KINDS = ("technology", "band", "antenna", "state")
# A phone with a reserve of half its limit, which forgets at the end of a burst, still exceeds a tolerance of 1 dB.
_COURSE = Course(longest_outage_windows=0.25, within_sar_limit=True, density_limits=DensityLimits(ipd_w_per_m2=10))

_QUIET = Stage(power="quiet", hold_s=100)
_SEQUENCE_1 = (_QUIET, Stage(power="max", hold_s=80), Stage(power="max", offset_db=-3, hold_s=280))
_CLIMB = (
    Stage(power="reserve", offset_db=-2, hold_s=15),
    Stage(power="limit", hold_s=20),
    Stage(power="mid", hold_s=20),
    Stage(power="reserve", offset_db=-6, hold_s=10),
    Stage(power="max", hold_s=20),
    Stage(power="limit", hold_s=15),
    Stage(power="reserve", offset_db=-5, hold_s=15),
    Stage(power="max", hold_s=20),
    Stage(power="reserve", offset_db=-3, hold_s=10),
    Stage(power="limit", hold_s=15),
    Stage(power="reserve", offset_db=-4, hold_s=10),
)
_SEQUENCE_2 = (
    Stage(power="max", hold_windows=2, measures_limit=True),
    _QUIET,
    *_CLIMB,
    Stage(power="mid", hold_s=20),
    *reversed(_CLIMB),
)
_REST = Stage(power="quiet", hold_windows=1)
_BEFORE_A_CHANGE = (_REST, Stage(power="max", hold_s=60))
_SWITCH = (*_BEFORE_A_CHANGE, Stage(change="switch", hold_windows=2))
_DROP = (*_BEFORE_A_CHANGE, Stage(change="drop", hold_windows=2))
_THERE_AND_BACK = (
    _REST,
    Stage(power="max", hold_windows=1.4),
    Stage(change="switch", hold_windows=1),
    Stage(change="switch", hold_s=260),
)


def _kind(name: str, title: str, group: str, stages: tuple[Stage, ...], **more: Any) -> Kind:
    course = _COURSE.model_copy(update={"stages": stages})
    row_count = 2 if course.count("switch") else 1
    changes = any(stage.change for stage in stages)
    if changes:
        more["looks_for"] = ("stale-limit", "lost-history") if row_count == 2 else ("lost-history",)
    else:
        for_each = dict.fromkeys(("conducted", "sar"), ("technology",))
        more |= {"looks_for": ("no-tas",), "for_each": for_each, "radios": ("cellular",)}
    return Kind(
        name=name, title=title, group=group, scenario="stages", course=course, row_count=row_count,
        conducted_only=changes, change_after_windows=2.4 if changes else None, **more,
    )  # fmt: skip


RULEBOOK = Rulebook(
    name="fcc",
    title="FCC-style Part 2 validation (unverified steps)",
    short_title="the FCC-style procedure",
    basis=(
        "The FCC publishes no test steps for time-averaged SAR. The windows and the list of tests are taken from filed "
        "reports. The levels, the timings and the choice of configurations are recalled, and were not verified "
        "against any FCC document or chip vendor's plan. No conformity to such a text is claimed."
    ),
    windows=(Window(below_mhz=3000, window_s=100), Window(below_mhz=6000, window_s=60)),
    wifi_6_ghz_window_s=30,
    radios=ALL_RADIOS,
    sar_tolerance=True,
    kinds=(
        _kind("sequence-1", "Sequence 1", "Time-varying transmit power", _SEQUENCE_1, for_each_set=True),
        _kind("sequence-2", "Sequence 2", "Time-varying transmit power", _SEQUENCE_2, for_each_set=True),
        *load_kinds(_COURSE),
        _kind("drop", "Call drop", "Call drop", _DROP),
        _kind("technology", "Technology switch", "Change in technology", _SWITCH, changes="technology"),
        _kind("band", "Band switch", "Change in band", _SWITCH, changes="band"),
        _kind("antenna", "Antenna switch", "Change in antenna", _SWITCH, changes="antenna"),
        _kind("state", "State switch", "Change in device state", _SWITCH, changes="state"),
        _kind("window", "Window switch", "Change in time window", _THERE_AND_BACK, changes_window=True),
        simultaneous_kind(_COURSE),
    ),
    other_course=_COURSE,
)
