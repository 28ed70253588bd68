"""A table's errors with their cells, for a display that shows the sheet."""

from collections.abc import Mapping, Sequence
from typing import Self

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed
from tas_bench._inputs.device_table.sheet import Sheet


class Problem(str):
    """A line of the error message that also knows its place. With no `column` it is of the whole row."""

    file: str
    row: int
    column: int | None
    cause: str

    @classmethod
    def at(cls, file: str, row: int, column: int | None, cause: str, line: str) -> Self:
        problem = cls(line)
        problem.file, problem.row, problem.column, problem.cause = file, row, column, cause
        return problem


class TableError(InputError):
    """All that is wrong with a device table."""

    sheets: Mapping[str, Sheet]
    """By the `file` of a problem, which is empty for the table of limits."""
    problems: Sequence[str]

    @classmethod
    def of(cls, sheets: Mapping[str, Sheet], problems: Sequence[str]) -> Self:
        error = cls(str(listed(sheets[""].where, problems)))
        error.sheets, error.problems = sheets, problems
        return error
