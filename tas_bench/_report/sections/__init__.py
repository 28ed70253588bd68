"""The words and tables of the report, a file for each part."""

__all__ = [
    "budgets",
    "conditions",
    "front",
    "general",
    "method",
    "ranges",
    "records",
    "reference",
    "results",
    "stages",
    "traffic",
]
