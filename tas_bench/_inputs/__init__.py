"""The readers of the files that users bring: devices, benches, path losses and logs."""

__all__ = ["bench", "device", "device_table", "log", "loss", "series", "toml_file"]
