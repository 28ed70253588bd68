"""The pytest plug-in."""

__all__ = ["fixture"]
