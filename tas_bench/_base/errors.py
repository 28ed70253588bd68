"""Every exception that tas-bench raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class TasBenchError(Exception):
    """The root of these exceptions. Its message is written for the user and needs no traceback."""


class InputError(TasBenchError):
    """A wrong file or option. The message names the file, the place and the cause."""


class UnreadableError(InputError):
    """A file that the system does not let us read. That says nothing against its content."""


class InUseError(UnreadableError):
    """A file that another program has for now."""


class ScenarioError(TasBenchError):
    """A mistake in a scenario or in a simulated device's algorithm. The message says what to do."""


class ExplainedError(ScenarioError):
    """A `ScenarioError` whose message already names the place in the user's code."""


class Abandoned(TasBenchError):
    """An attempt that it is pointless to go on with. It is judged on what it has, and cannot pass."""


class InstrumentError(TasBenchError):
    """An instrument that refused a command or did not do what it was told."""

    advice: str | None = None
    """What to do about it, where the cause is known."""

    def __init__(self, *message: object, advice: str | None = None) -> None:
        super().__init__(*message)
        self.advice = advice


class LinkError(InstrumentError):
    """The link timed out, closed or garbled a reply. It has been closed, so no stale reply can follow."""


class QueryRefusedError(LinkError):
    """A query got no reply, and the error queue says why. Asking again would not help."""


class MotionError(InstrumentError):
    """A move was refused, or the robot stopped by itself. Only a person may clear it."""


class OperatorError(TasBenchError):
    """A step that needs a person, when there is none."""


class Unattended(OperatorError):
    """A step for which nobody was asked, since the run is unattended."""

    def __init__(self, step: str) -> None:
        super().__init__(f"needs a person: {step}")
        self.step = step


class StorageError(TasBenchError):
    """Results cannot be written, so the run cannot go on."""


class DiskFullError(StorageError):
    """A full disk, which waiting would not mend."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM, delivered at the next wait so that no message is cut in half."""


@contextmanager
def input_from(place: str) -> Iterator[None]:
    """A block that reads one file, key or option. Its `InputError` gets that place in front of its message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
