"""Reads and checks the files that users bring: devices, benches, path losses and logs."""

__all__ = ["bench", "device", "log", "loss", "series", "toml_file"]
