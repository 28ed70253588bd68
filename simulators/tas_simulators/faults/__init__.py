"""Faults on demand: what they do, how `--sim-fault` spells them, and when they strike."""
