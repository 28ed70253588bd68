"""A path loss over frequency, from a table or a Touchstone file.

A loss is positive, and at most 90 dB. It can have any of these forms:

- A number for every frequency: `20.8`.
- Pairs of MHz and dB: `[[700, 20.4], [2700, 21.3]]`.
- A CSV or XLSX table: `"a1.csv"`. It has headings such as `Frequency (MHz)`, and `Loss (dB)` or `S21 (dB)`.
- A network analyser's CSV file, with S21 in dB, as a magnitude, or as real and imaginary parts.
- A two-port Touchstone file of version 1 or 2, with the antenna port as port 1: `"a1.s2p"`. Z, Y, H and G parameters
  are converted. Mixed-mode parameters are refused.
- One curve of a file that has several: `{ file = "coupler.s4p", column = "S31" }`. The keys `section` and `sheet`
  choose in the same way. A second header, or a title such as `[Rx]`, begins a section. `section` also chooses the rows
  that a column such as `Path` gives one name. A column that you name is in dB if it has no unit.

Between two frequencies, the loss is interpolated linearly in dB. It is never extrapolated. A test outside the range is
not run, and the plan says why. A unit such as `dB/100m` is refused.

The segments of a sweep can have any order. If two readings at one frequency agree within 0.1 dB, the greater loss is
used. A point is doubtful if its loss is missing, is above 90 dB, or is a gain of over 0.05 dB. It is also doubtful if
it is repeated with another loss, or lies where two sweeps overlap and differ by over 0.5 dB. A doubtful point stops
only the tests between the good points on either side of it.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import listed
from tas_bench._inputs.loss_table import LossChoices, read_loss_table
from tas_bench._inputs.touchstone import LossPoint, is_touchstone, read_touchstone
from tas_bench._model.bench import Loss
from tas_bench._tables.source import Format

_MOST_DB = 90.0
# A calibrated analyser shows a short cable as a hair above 0 dB.
_ANALYSER_NOISE_DB = 0.05
_REPEATS_WITHIN_DB = 0.1
_SWEEPS_WITHIN_DB = 0.5


def command_line_option(name: str) -> str:
    return f"--loss-{name.replace('_columns', '-column')}"


def read_loss(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    section: str | None = None,
    column: str | None = None,
    ignore_columns: Sequence[str | int] = (),
    option: Callable[[str], str] = command_line_option,
) -> Loss:
    """A table has a column of frequency and one of loss, with their units. A Touchstone file gives -S21 in dB.

    `option` takes the name of an argument here, and says how the user gives it. A doubtful point is refused only
    where it is needed.
    """
    path, remarks = Path(path), list[str]()
    if not is_touchstone(path):
        form = Format(sheet, encoding, sheet_option=option("sheet"))
        choices = LossChoices(section, column, ignore_columns, option)
        points = read_loss_table(path, form, choices, remarks)
    elif section is None and sheet is None:
        points = read_touchstone(path, encoding, column, option("column"))
    else:
        raise InputError(f"{path} is a Touchstone file, so it has no section or sheet {section or sheet!r}")
    if lost := [point.row for point in points if not 0 <= point.frequency_mhz < 1e6]:
        raise listed(path, [f"row {row}: the frequency is missing or implausible" for row in lost])
    points = [point._replace(frequency_mhz=round(point.frequency_mhz, 6)) for point in points]
    doubts = dict(_doubts(points))
    losses_db: dict[float, float] = {}
    for _, frequency_mhz, loss_db in points:
        if frequency_mhz not in doubts:
            # Of two readings that agree, the greater loss can hide no power.
            losses_db[frequency_mhz] = max(losses_db.get(frequency_mhz, 0.0), loss_db)
    if not losses_db:
        raise listed(path, list(doubts.values()) or ["there are no frequencies"])
    return Loss(
        points=tuple(sorted(losses_db.items())),
        doubts=tuple(sorted(doubts.items())),
        source=str(path),
        remarks=tuple(remarks),
    )


def _doubts(points: Sequence[LossPoint]) -> Iterator[tuple[float, str]]:
    """Frequencies whose loss cannot be trusted, each with the cause. The last cause given is the plainest."""
    plausible = [point for point in points if -_ANALYSER_NOISE_DB <= point.loss_db <= _MOST_DB]
    yield from _overlaps(plausible)
    seen: dict[float, list[float]] = {}
    for row, frequency_mhz, loss_db in plausible:
        least_db, most_db = seen.get(frequency_mhz, [loss_db, loss_db])
        least_db, most_db = seen[frequency_mhz] = [min(least_db, loss_db), max(most_db, loss_db)]
        if most_db - least_db > _REPEATS_WITHIN_DB + 1e-9:
            yield frequency_mhz, f"row {row}: {frequency_mhz:g} MHz is repeated with another loss"
    for row, frequency_mhz, loss_db in points:
        if loss_db < -_ANALYSER_NOISE_DB:
            hint = "a column of loss holds positive numbers, and one headed 'S21 (dB)' negative ones"
            yield frequency_mhz, f"row {row}: a loss of {loss_db:g} dB is a gain; {hint}"
        elif not loss_db <= _MOST_DB:
            yield frequency_mhz, f"row {row}: the loss is missing or above {_MOST_DB:g} dB"


def _overlaps(points: Sequence[LossPoint]) -> Iterator[tuple[float, str]]:
    """The points of two sweeps that disagree over one range. Sorted together, they make a zigzag."""
    if not points:
        return
    sweeps = accumulate((after.frequency_mhz < before.frequency_mhz for before, after in pairwise(points)), initial=0)
    merged = sorted(zip(sweeps, points, strict=True), key=lambda pair: pair[1].frequency_mhz)
    stretches = [(sweep, [point for _, point in run]) for sweep, run in groupby(merged, lambda pair: pair[0])]
    for first in range(len(stretches) - 3):
        which, runs = zip(*stretches[first : first + 4], strict=True)
        jumps_db = [after[0].loss_db - before[-1].loss_db for before, after in pairwise(runs)]
        zigzag = all(one * other < 0 for one, other in pairwise(jumps_db))
        if which[:2] == which[2:] and zigzag and min(map(abs, jumps_db)) > _SWEEPS_WITHIN_DB:
            cause = f"rows {runs[1][0].row} and {runs[2][0].row} lie in two sweeps that overlap and disagree"
            yield from ((point.frequency_mhz, cause) for point in (runs[0][-1], *runs[1], *runs[2], runs[3][0]))
