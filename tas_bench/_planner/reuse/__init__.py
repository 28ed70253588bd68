"""The tests that a host or a variant may leave out, because another device was validated (SPR-004 8.2 and 6.3)."""

__all__ = ["comparing", "reading"]
