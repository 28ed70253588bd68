"""The planner: from a device table and a procedure to the tests, in running order."""

__all__ = [
    "blind_spots",
    "changes",
    "choice",
    "describe",
    "faults",
    "needs",
    "pins",
    "placing",
    "planning",
    "reuse",
    "rework",
    "rows",
    "shards",
    "shortest",
    "together",
]
