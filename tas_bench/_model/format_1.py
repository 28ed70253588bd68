"""The one procedure that format 1 knew, and therefore did not store. These figures are history, and never change."""

from tas_bench._model.course import Course
from tas_bench._model.rulebook import Kind, Rulebook, Window

_COURSES = {
    **dict.fromkeys(("startup-a", "startup-b"), Course(steps_s=(400.0, 400.0))),
    "random": Course(steps_s=(2.0,) * 150, drawn=True),
    **dict.fromkeys(("antenna", "state", "band", "technology", "duplex", "modulation"), Course(change="switch")),
    "drop": Course(change="drop"),
}
_DUPLEX = "Switching between time division duplexing (TDD) and frequency division duplexing (FDD) configurations"
_KINDS = (
    ("startup-a", "Start-up a", "6.2.2.1 a", "Changes in requested power", 800, 0),
    ("startup-b", "Start-up b", "6.2.2.1 b", "Changes in requested power", 800, 0),
    ("random", "Pseudo-random", "6.2.2.2", "Changes in requested power", 600, 0),
    ("antenna", "Antenna switch", "6.2.3", "Antenna switching", 0, 4.5),
    ("state", "State change", "6.2.4", "Change in operating state", 0, 4.5),
    ("band", "Band hand-off", "6.2.5", "Frequency band hand-off or redirect", 0, 4.5),
    ("technology", "Technology hand-off", "6.2.6", "Technology hand-off", 0, 4.5),
    ("duplex", "TDD/FDD switch", "6.2.7", _DUPLEX, 0, 4.5),
    ("modulation", "Modulation change", "6.2.8", "Change in modulation scheme", 0, 4.5),
    ("drop", "Dropped connection", "6.2.9", "Dropped connection", 0, 4.5),
)


def format_1_rulebook() -> Rulebook:
    kinds = tuple(
        Kind(
            name=name, title=title, clause=clause, group=group, needs_restart=name.startswith("startup"),
            course=_COURSES[name], usual_s=usual_s, usual_windows=usual_windows, change_after_windows=2.5,
        )
        for name, title, clause, group, usual_s, usual_windows in _KINDS
    )  # fmt: skip
    return Rulebook(
        name="spr-004", title="ISED SPR-004, issue 1", short_title="SPR-004", checklist="Annex A",
        windows=(Window(window_s=360),), kinds=kinds,
    )  # fmt: skip
