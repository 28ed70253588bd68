"""Benchmarks of speed and memory. `docs/explanations/performance.md` gives their methods and results."""
