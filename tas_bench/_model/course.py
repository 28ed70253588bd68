"""What a kind of test must show to have been carried out. A file stores it, so no verdict looks a procedure up."""

from typing import Literal

from tas_bench._model.base import Model


class Course(Model):
    """With nothing set, the call must be up for one window."""

    steps_s: tuple[float, ...] = ()
    """The least length of each request, in order."""
    drawn: bool = False
    """The sequence that the test drew, if it stored one, replaces `steps_s`."""
    change: Literal["switch", "drop"] | None = None
    steady: bool = True
    """Steady state is needed both before and after the change."""
    maxima: tuple[tuple[bool, ...], ...] = ()
    """For several radios: phases, in any order and each until steady, that say which radios are asked for their most.

    The other fields then apply to the last radio.
    """
