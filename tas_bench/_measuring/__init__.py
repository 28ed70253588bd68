"""Gets samples from sensors into an attempt's file: conducted power, and point SAR in `sar`."""

__all__ = ["acquisition", "conducted", "context", "listening", "loads", "recording", "sar"]
