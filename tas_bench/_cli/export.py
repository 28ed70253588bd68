"""`tas-bench export`.

The CSV of one file goes to standard output. For a run, each test gets a file `ID.csv` from the attempt whose result
stands, and the paths go to standard output. The columns are:

- `time_s`, `duration_s`: when the row begins, and how long it holds. Sensors that do not sample in step give a row for
  each sample of either.
- `power_w`: the frame-averaged power at the antenna port, or `nan` in a gap. Several ports are added, each scaled from
  its own limit to `limit_w`.
- `limit_w`, `p_max_w`: P_limit and P_max in force, with the tolerance.
- `requested_w`: the request that was really made, or `nan` before the first.
- `rolling_ratio`: the ratio at the end of the row.
- `window_s`: the window in force. It is left out if it is always 360 s.
- `radio_N_...`: with two radios, each one's own `power_w`, `limit_w`, `requested_w`, `p_max_w`, `rolling_ratio` and
  `window_s`. `separate_budgets` is 1 if their exposures do not add.
- `port_ANTENNA_w`: with several ports, each one's own power. A sign in the name becomes `_`, so that no heading can act
  as a formula.
- `missing`: 1 where any port has a gap.
- `simulated`: 1 if the bench was simulated.
- `attempt_verdict`: the verdict of the whole attempt.

A SAR test has `point_sar_w_per_kg`, `reference_w_per_kg` and `sar_at_p_max_w_per_kg` in place of `power_w`, `limit_w`
and `p_max_w`.
"""

import argparse
import sys
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable
from tas_bench._evaluate.export import export_csv, export_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.h5|DIR", type=Path, help="an attempt's file, or a run's folder")
    parser.add_argument("--out", metavar="DIR", type=Path, help="where a run's CSV files go (default: DIR/samples)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.file.is_dir():
        for file in export_run(arguments.file, arguments.out or arguments.file / "samples"):
            print(printable(str(file)))
    elif arguments.out:
        raise InputError("--out is for a run's folder. The CSV of one file goes to standard output")
    else:
        sys.stdout.writelines(export_csv(arguments.file))
    return 0
