"""The working folder that `tas-bench init` writes."""

__all__ = ["folder"]
