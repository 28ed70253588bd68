"""The options of one sitting of a run. None of them is stored."""

from collections.abc import Iterable
from dataclasses import dataclass

from tas_bench._base.errors import InputError
from tas_bench._model.progress import RunObserver


@dataclass(frozen=True)
class RunOptions:
    unattended: bool = False
    fail_fast: bool = False
    retry: bool = False
    """Give tests that ended as invalid or error another round."""
    observers: Iterable[RunObserver] = ()
    jobs: int = 1
    """How many simulated benches work at once."""

    def __post_init__(self) -> None:
        if isinstance(self.jobs, bool) or not isinstance(self.jobs, int) or self.jobs < 1:
            raise InputError(f"the number of jobs must be a whole number, 1 or more, not {self.jobs!r}")
