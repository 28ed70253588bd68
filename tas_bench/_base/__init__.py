"""What every floor needs: errors, units, the clock, wording and plug-ins."""

__all__ = [
    "clock",
    "console",
    "errors",
    "hangs",
    "plugins",
    "stopping",
    "units",
    "windows",
    "wording",
    "workers",
    "write_behind",
]
