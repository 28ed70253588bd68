"""What must be measured again after a change, and what earlier runs of the same device still prove."""

__all__ = ["bench_changes", "changes", "conditions", "correcting", "deciding"]
