"""The console: the operator's pages for one working folder. Each action is one of the commands, in its own process."""

__all__ = ["app"]
