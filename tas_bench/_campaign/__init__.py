"""Carries out a run: which tests, each attempt, retries, and the safe state on every way out."""

__all__ = ["choosing", "options", "reworking", "runs", "safety", "signals"]
