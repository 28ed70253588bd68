"""Single-point SAR (SPR-004 6.2.1.2): the area scan, the reference, and imported recordings."""

__all__ = ["external", "listening", "robotic"]
