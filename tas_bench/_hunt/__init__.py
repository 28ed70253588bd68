"""Searches for the steps that drive a TAS algorithm highest, and confirms what it finds through the real drivers."""

__all__ = ["hunting"]
