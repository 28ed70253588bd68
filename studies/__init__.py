"""Studies of what the tests catch. `docs/explanations/detection.md` gives their methods and results."""
