"""The bench at work: its drivers, calls, the device's controls, the operator and safe motion."""

__all__ = [
    "assigning",
    "director",
    "equipment",
    "motion",
    "opening",
    "operator",
    "placement",
    "radios",
    "traffic",
]
