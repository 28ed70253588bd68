"""The equations of SPR-004 and the rules for a verdict: NumPy with no I/O."""
