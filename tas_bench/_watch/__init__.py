"""The live view of a run. It reads the feed, `run.json` and `summary.json`, and never an HDF5 file."""

__all__ = ["run_view", "server"]
