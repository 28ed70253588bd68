"""The `--bench` option."""

import argparse

from tas_bench._bench.opening import open_bench

__all__ = ["add_bench_argument", "open_bench"]


def add_bench_argument(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--bench",
        required=required,
        metavar="B",
        help="a bench file, 'sim' for the simulated bench, or sim:DRIVER[,DRIVER] to choose its call boxes",
    )
