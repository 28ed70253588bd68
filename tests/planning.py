"""The planner and the report, handed a procedure as the commands hand it."""

from tas_bench._planner import placing, planning, shards
from tas_bench._procedures.finding import form_of
from tas_bench._procedures.spr004 import SPR_004
from tas_bench._report import joining

KINDS = tuple(kind for kind in SPR_004.rulebook.names if kind != "simultaneous")
"""Those that every device is asked for."""
REQUESTED_POWER_KINDS = KINDS[:3]


def make_plan(device, equipment=None, procedure=SPR_004):
    return planning.make_plan(device, procedure, equipment)


def default_test(kind, device, *more, procedure=SPR_004):
    return planning.default_test(kind, device, procedure, *more)


def place_tests(tests, device, equipment):
    return placing.place_tests(tests, device, equipment, SPR_004.rulebook)


def shard(tests, k, n, device):
    return shards.shard(tests, k, n, device, SPR_004.rulebook)


def join_runs(folders, details=None):
    return joining.join_runs(folders, form_of, details)


def compose(report):
    return report.form.compose(report)
