"""Reads and checks the files that users bring: devices, benches, path losses and logs."""
