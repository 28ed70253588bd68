"""What people and other programs see of a run."""

__all__ = ["feed", "junit", "outcome", "terminal", "webhook"]
