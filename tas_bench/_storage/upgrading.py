"""Reads format 1 as format 2, in memory only."""

from typing import Any

from tas_bench._model.format_1 import format_1_rulebook


def upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew one procedure, one window and one radio. Every other new field means it by its default."""
    names = [row["name"] for row in header["configurations"]]
    rulebook = format_1_rulebook()
    return header | {
        "procedure": rulebook.name,
        "course": rulebook.kind(header["test"]["kind"]).course,
        "windows_s": dict.fromkeys(names, rulebook.windows[0].window_s),
        "radios": [{"configurations": names}],
        "thresholds": {},
    }
