"""What the commands do, for scripts and notebooks. `tas_bench` exports the public names."""

__all__ = ["evaluating", "hunting", "results", "running", "stored_run"]
