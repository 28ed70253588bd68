"""Reads format 1 as format 2, in memory only. The figures here are history, and never follow a procedure's."""

from typing import Any

from tas_bench._model.course import Course

_WINDOW_S = 360.0
COURSES = {
    **dict.fromkeys(("startup-a", "startup-b"), Course(steps_s=(400.0, 400.0))),
    "random": Course(steps_s=(2.0,) * 150, drawn=True),
    **dict.fromkeys(("antenna", "state", "band", "technology", "duplex", "modulation"), Course(change="switch")),
    "drop": Course(change="drop"),
}


def upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew one procedure, one window and one radio. Every other new field means it by its default."""
    names = [row["name"] for row in header["configurations"]]
    return header | {
        "procedure": "spr-004",
        "course": COURSES.get(header["test"]["kind"], Course()),
        "windows_s": dict.fromkeys(names, _WINDOW_S),
        "radios": [{"configurations": names}],
        "thresholds": {},
    }
