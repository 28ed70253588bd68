"""The equations of SPR-004 and the rules for a verdict: NumPy with no I/O."""

__all__ = [
    "exposure",
    "judge",
    "loads",
    "moments",
    "profile",
    "references",
    "result",
    "rolling",
    "sar_scale",
    "silence",
    "steps",
    "timeline",
    "together",
    "trace",
    "windows",
]
