"""Links to instruments, and the base classes of drivers."""

__all__ = ["addresses", "call_log", "driver", "meter", "meter_timeline", "scpi", "stream", "traffic", "transport"]
