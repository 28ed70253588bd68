"""What a check found."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Literal

from tas_bench._base.errors import InstrumentError, OperatorError
from tas_bench._model.base import Model

Status = Literal["ok", "warning", "failed", "skipped"]


class Finding(Model):
    status: Status
    check: str
    subject: str
    text: str
    advice: str | None = None


class Findings:
    """The findings so far. Each is passed on as it is made."""

    def __init__(self, on_finding: Callable[[Finding], None]) -> None:
        self.all: list[Finding] = []
        self._on_finding = on_finding
        self._instruments: list[tuple[str, ...]] = []
        self._concerned: tuple[str, ...] = ()

    def add(self, status: Status, check: str, subject: str, text: str, advice: str | None = None) -> None:
        self.all.append(Finding(status=status, check=check, subject=subject, text=text, advice=advice))
        self._instruments.append((subject, *self._concerned))
        self._on_finding(self.all[-1])

    def about(self, instrument: str) -> list[Finding]:
        """The findings that an instrument had a part in."""
        return [finding for finding, names in zip(self.all, self._instruments, strict=True) if instrument in names]

    def has_failed(self, instrument: str) -> bool:
        """Whether an instrument has failed by itself, and not as a part of a call."""
        return any(finding.status == "failed" and finding.subject == instrument for finding in self.all)

    @contextlib.contextmanager
    def concerning(self, *instruments: str) -> Iterator[None]:
        before, self._concerned = self._concerned, (*self._concerned, *instruments)
        try:
            yield
        finally:
            self._concerned = before

    @contextlib.contextmanager
    def trying(self, check: str, subject: str, advice: str) -> Iterator[None]:
        """Make one check. An instrument's fault fails it, and lets the next one run."""
        try:
            yield
        except OperatorError as error:
            self.add("failed", check, subject, str(error), "Run the check at a terminal, or automate this step.")
        except InstrumentError as error:
            self.add("failed", check, subject, str(error).removeprefix(f"{subject}: "), error.advice or advice)
