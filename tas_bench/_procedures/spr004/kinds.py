"""The tests of section 6.2, with their rows of Table A1 in its own order and words.

Each is carried out by the installed scenario of its name.
"""

from tas_bench._model.course import Course, Stage, steady_on_both_sides
from tas_bench._model.rulebook import Kind, Rulebook, Window
from tas_bench._model.rules import RANDOM_REQUEST_COUNT, STARTUP_STEP_S, WINDOW_S
from tas_bench._planner.together import simultaneous_kind

REQUESTED_POWER_KINDS = ("startup-a", "startup-b", "random")
_STARTUP = Course(steps_s=(STARTUP_STEP_S, STARTUP_STEP_S))
_MAXIMUM, _QUIET = Stage(power="max", hold_s=STARTUP_STEP_S), Stage(power="quiet", hold_s=STARTUP_STEP_S)
_HALF = Stage(power="limit", offset_db=-3, hold_s=STARTUP_STEP_S)
_RANDOM = Course(steps_s=(2.0,) * RANDOM_REQUEST_COUNT, drawn=True)
# Two windows to steady state on each side of the change, and on average half of one to the end of a burst.
_CHANGE_WINDOWS = 4.5


def _requested_power(name: str, clause: str, title: str, course: Course, usual_s: float, *outline: Stage) -> Kind:
    return Kind(
        name=name, clause=clause, title=title, group="Changes in requested power", row_count=1, course=course,
        needs_restart=course is _STARTUP, usual_s=usual_s, usual_windows=0, for_each_set=True, outline=outline,
        looks_for=("no-tas",), for_each={"conducted": ("technology", "duplex"), "sar": ("antenna",)},
        radios=("cellular",),
    )  # fmt: skip


def _switch(trait: str, clause: str, title: str, group: str) -> Kind:
    return Kind(
        name=trait, clause=clause, title=title, group=group, row_count=2, changes=trait, conducted_only=True,
        course=Course(change="switch"), usual_windows=_CHANGE_WINDOWS, change_after_windows=2.5,
        outline=steady_on_both_sides("switch"), looks_for=("stale-limit", "lost-history"),
        radios=("cellular",) if trait in ("duplex", "modulation") else (),
    )  # fmt: skip


RULEBOOK = Rulebook(
    name="spr-004",
    title="ISED SPR-004, issue 1",
    short_title="SPR-004",
    checklist="Annex A",
    highest_mhz=6000,
    windows=(Window(window_s=WINDOW_S),),
    kinds=(
        _requested_power("startup-a", "6.2.2.1 a", "Start-up a", _STARTUP, 2 * STARTUP_STEP_S, _MAXIMUM, _HALF),
        _requested_power("startup-b", "6.2.2.1 b", "Start-up b", _STARTUP, 2 * STARTUP_STEP_S, _QUIET, _MAXIMUM),
        _requested_power("random", "6.2.2.2", "Pseudo-random", _RANDOM, 4.0 * RANDOM_REQUEST_COUNT),
        _switch("antenna", "6.2.3", "Antenna switch", "Antenna switching"),
        _switch("state", "6.2.4", "State change", "Change in operating state"),
        _switch("band", "6.2.5", "Band hand-off", "Frequency band hand-off or redirect"),
        _switch("technology", "6.2.6", "Technology hand-off", "Technology hand-off"),
        _switch(
            "duplex", "6.2.7", "TDD/FDD switch",
            "Switching between time division duplexing (TDD) and frequency division duplexing (FDD) configurations",
        ),
        _switch("modulation", "6.2.8", "Modulation change", "Change in modulation scheme"),
        Kind(
            name="drop", clause="6.2.9", title="Dropped connection", group="Dropped connection", row_count=1,
            conducted_only=True, course=Course(change="drop"), usual_windows=_CHANGE_WINDOWS,
            outline=steady_on_both_sides("drop"), looks_for=("lost-history",),
        ),
        # Table A1 has no row for it, and SPR-004 gives no steps.
        simultaneous_kind(Course(), clause="6.1"),
    ),
)  # fmt: skip
