"""Hunts from Python."""

import contextlib
import math
import secrets
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from tas_bench._api.results import FileName
from tas_bench._api.running import Algorithm, as_device, new_folder, require_algorithm
from tas_bench._base.clock import RealClock
from tas_bench._base.errors import InputError
from tas_bench._hunt.hunting import Hunt, Hunter
from tas_bench._model.device import Device
from tas_bench._procedures.finding import DEFAULT, find_procedure

_USUAL_BUDGET_S = 30.0
_LINE_EVERY_S = 5.0


def hunt(
    device: Device | FileName,
    algorithm: Algorithm,
    *,
    out: FileName | None = None,
    budget_s: float | None = None,
    trials: int | None = None,
    seed: int | None = None,
    procedure: FileName = DEFAULT,
    restarts: bool = False,
    quiet: bool = False,
) -> Hunt:
    """Search for the steps that drive a simulated device's algorithm highest. A finding is returned, not raised.

    The search ends after `budget_s` or `trials`; with neither, after 30 s. `seed` and `trials` repeat it exactly.
    `out` is a new folder, by default the next of hunts/1, hunts/2 and so on.
    With `restarts`, the search also restarts the device, and counts the exposure from before.
    """
    clock = RealClock()
    device = as_device(device).model_copy(update={"reference": None})  # A hunt leaves nothing out.
    require_algorithm(algorithm)
    if budget_s is not None and not (isinstance(budget_s, int | float) and 0 < budget_s < math.inf):
        raise InputError(f"the budget must be a time above zero, not {budget_s!r}")
    if trials is not None and not (isinstance(trials, int) and trials > 0):
        raise InputError(f"the number of trials must be 1 or more, not {trials!r}")
    if seed is not None and not (isinstance(seed, int) and 0 <= seed < 2**63):
        raise InputError(f"the seed must be a whole number from 0 to {2**63 - 1}, not {seed!r}")
    budget_s = budget_left_s(budget_s, trials, clock.now_s())
    seed, rules = secrets.randbelow(10**9) if seed is None else seed, find_procedure(procedure)
    place = contextlib.nullcontext(Path(out)) if out is not None else new_folder(Path("hunts"))
    with place as folder, _progress(quiet) as show:
        return Hunter(device, rules, algorithm, folder, seed, show, restarts).hunt(budget_s, trials)


def budget_left_s(budget_s: float | None, trials: int | None, reading_s: float) -> float | None:
    """A long table takes seconds to read. That counts, but never for more than half of the budget."""
    if budget_s is None and trials is None:
        budget_s = _USUAL_BUDGET_S
    return budget_s and max(budget_s - reading_s, budget_s / 2)


@contextlib.contextmanager
def _progress(quiet: bool) -> Iterator[Callable[[str], None]]:
    """One changing line on a terminal, and anywhere else a new line every few seconds."""
    from rich.console import Console

    clock, console, shown_s = RealClock(), Console(stderr=True, markup=False), -math.inf

    def line(text: str) -> None:
        nonlocal shown_s
        if not quiet and clock.now_s() >= shown_s + _LINE_EVERY_S:
            shown_s = clock.now_s()
            print(text, file=sys.stderr, flush=True)

    if quiet or not console.is_terminal:
        yield line
    else:
        with console.status("Starting") as status:
            yield status.update
