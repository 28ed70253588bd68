"""`tas-bench sequence`.

Each `random` test draws such a sequence of 150 requests, by equations 7 and 8. Powers are rounded to 0.5 dB, and lie
between 0 dBm and P_max,nom. Durations are whole seconds from 2 to 6, with a mean of 4. The columns are `p_req_dbm` and
`t_req_s`. Without `--seed`, the command prints the seed that it chose on standard error.
"""

import argparse
import secrets
import sys

from tas_bench._base.errors import InputError, input_from
from tas_bench._base.units import parse_power, w_to_dbm
from tas_bench._scenario.sequence import draw_sequence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--limit", required=True, metavar="POWER", help="P_limit,nom, such as 20dBm or 100mW")
    parser.add_argument("--max", required=True, metavar="POWER", help="P_max,nom, such as 23dBm")
    parser.add_argument(
        "--seed", type=int, metavar="N", help="the seed, which gives the same sequence again (default: random)"
    )


def run(arguments: argparse.Namespace) -> int:
    with input_from("--limit"):
        limit = parse_power(arguments.limit)
    with input_from("--max"):
        maximum = parse_power(arguments.max)
    if limit.dbm > maximum.dbm + 1e-9:
        raise InputError(f"--limit ({limit}) is above --max ({maximum}), so every request would be the maximum")
    seed = arguments.seed
    if seed is None:
        seed = secrets.randbits(32)
        print(f"Seed: {seed}", file=sys.stderr)
    elif seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")
    print("p_req_dbm,t_req_s")
    for power_w, duration_s in draw_sequence(maximum.watts, limit.watts, seed):
        print(f"{round(w_to_dbm(power_w), 6) + 0.0},{duration_s:.0f}")
    return 0
