"""What the commands do, for scripts and notebooks. `tas_bench` exports the public names."""
