"""Every exception that tas-bench raises on purpose."""


class TasBenchError(Exception):
    """The root. Its message is written for the user and needs no traceback."""


class InputError(TasBenchError):
    """A file or an option is wrong. The message names the file, the place and the cause."""


class UnreadableError(InputError):
    """The system does not give a file's content, which says nothing against the content."""


class InUseError(UnreadableError):
    """Another program has the file for now."""


class ScenarioError(TasBenchError):
    """A scenario or a simulated device's algorithm is wrong. The message says what to do."""


class ExplainedError(ScenarioError):
    """Its message already names the place in the user's code."""


class Abandoned(TasBenchError):
    """Going on is pointless. The attempt is judged on what it has, and cannot pass."""


class InstrumentError(TasBenchError):
    """An instrument refused a command or did not do what it was told."""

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
    """A step needs a person, and there is none."""


class Unattended(OperatorError):
    """Nobody was asked, since the run is unattended."""

    def __init__(self, step: str) -> None:
        super().__init__(f"needs a person: {step}")
        self.step = step


class StorageError(TasBenchError):
    """Results cannot be written, so the run cannot go on."""


class DiskFullError(StorageError):
    """Waiting would not mend it."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM, delivered at the next wait so that no message is cut in half."""
