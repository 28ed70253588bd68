"""The procedures: for each, its kinds, windows, selection rules and the form of its report."""

__all__ = ["finding", "own_file", "reporting"]
