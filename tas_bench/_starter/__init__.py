"""The working folder that `tas-bench init` writes."""
