"""Proves a bench in minutes, before a night is spent on it."""

__all__ = ["bundle", "findings", "procedure"]
