"""The tests of the stress night. Their lengths are upper bounds, which the scenarios keep to."""

from typing import Any

from tas_bench._model.course import Course, Stage, steady_on_both_sides
from tas_bench._model.rulebook import Kind, Rulebook, Window
from tas_bench._model.rules import WINDOW_S
from tas_bench._procedures.traffic import ALL_RADIOS, TRAFFIC, load_kinds

NIGHT_S = 12 * 3600.0
HAND_OVERS = "stress-hand-overs"
ROWS, SWITCHES, RADIOS, ENDURANCE = "stress-rows", "stress-switches", "stress-radios", "stress-endurance"
# The first burst, the time after the last provocation, and a little in hand for finding the bursts again.
_ENDS_WINDOWS = 0.85 + 0.3
# One provocation, and the two level checks of its row.
_ROW_WINDOWS = 1.05 + 0.08
_DROPS = "Drops, silences and requests over hours"
_PART_LOADS = (Stage(load=0.6, hold_windows=1.2), *(Stage(load=x, hold_windows=0.45) for x in (0.9, 0.75, 0.45, 0.3)))
_VISITS = (Stage(power="max", hold_windows=1), Stage(change="switch", hold_windows=1))


def _kind(name: str, title: str, provocations: int, windows: float, windows_per_row: float, **more: Any) -> Kind:
    return Kind(
        name=name, title=title, group=title, conducted_only=True, course=Course(provocations=provocations),
        usual_windows=windows + _ENDS_WINDOWS, windows_per_row=windows_per_row, **more,
    )  # fmt: skip


def _load_kinds() -> tuple[Kind, Kind]:
    """With more loads than other procedures offer, and under one parameter set, since the night is full."""
    full, part = (kind.model_copy(update={"for_each_set": False}) for kind in load_kinds(Course(), with_sar=False))
    return full, part.model_copy(update={"course": Course(stages=_PART_LOADS)})


RULEBOOK = Rulebook(
    name="stress",
    title="tas-bench stress night (no regulator's procedure)",
    short_title="the stress night",
    basis=(
        "The stress night is not a regulator's procedure, and cannot replace one. It looks for faults that such a "
        "procedure does not test. A pass does not prove that the device has no fault."
    ),
    windows=(Window(window_s=WINDOW_S),),
    radios=ALL_RADIOS,
    kinds=(
        *_load_kinds(),
        _kind(
            ROWS, "A window in each configuration", 1, 0, _ROW_WINDOWS, outline=_VISITS,
            looks_for=("no-tas", "stale-limit", "lost-history"), for_each={"conducted": ("technology",)},
        ),
        # The seed chooses its routes, so nothing is known of them beforehand.
        _kind(SWITCHES, "Series of quick switches", 2, 0, _ROW_WINDOWS),
        _kind(
            RADIOS, "Two radios at once", 5, 5 * 1.05, 0.12, together=True,
            outline=steady_on_both_sides("drop"), looks_for=("own-budget",),
        ),
        _kind(HAND_OVERS, "Switches with other radios on", 2, 0, _ROW_WINDOWS, together=True),
        _kind(
            ENDURANCE, _DROPS, 30, 54.2, 0.08,
            outline=steady_on_both_sides("drop"), looks_for=("lost-history",),
        ),
        Kind(
            name="drop", title="Dropped link", group=_DROPS, row_count=1, radios=TRAFFIC, conducted_only=True,
            course=Course(change="drop"), usual_windows=4.5, outline=steady_on_both_sides("drop"),
            looks_for=("lost-history",),
        ),
    ),
)  # fmt: skip
