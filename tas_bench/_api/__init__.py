"""What the commands do, for scripts and notebooks. `tas_bench` exports the public names."""

__all__ = ["comparing", "evaluating", "hunting", "results", "running", "stored_run"]
