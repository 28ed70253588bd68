"""The verdict on a file after the event, and the export of one of ours as CSV."""

from tas_bench._evaluate.files import evaluate
from tas_bench._evaluate.options import Evaluation, LogOptions

__all__ = ["Evaluation", "LogOptions", "evaluate", "export", "plotting"]
