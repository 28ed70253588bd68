"""Scenarios: how one is declared and found, and the steps that it can ask for."""

__all__ = ["live_radio", "live_test", "own_criteria", "scripts", "sequence", "waiting"]
