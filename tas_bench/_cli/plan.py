"""`tas-bench plan`.

It touches no instrument. Its times leave out the wait for a person, and assume that the device reaches steady state as
early as possible. Under SPR-004 it allows 800 s for a start-up test, 600 s for a random test, and 4.5 windows for a
switch or drop. It adds 60 s to prepare a conducted test, and 300 s to prepare a SAR test. Where a restart would need a
person, it adds an idle window.
"""

import argparse
import json
import sys
from contextlib import ExitStack

from tas_bench._campaign.reworking import plan_after
from tas_bench._cli.options import (
    add_device_arguments,
    add_procedure_argument,
    add_rework_arguments,
    add_shortest_argument,
    device_and_origins_from,
)
from tas_bench._model.rework import Action
from tas_bench._planner.describe import describe_plan, describe_table
from tas_bench._planner.placing import place_tests
from tas_bench._planner.planning import make_plan
from tas_bench._planner.rework.deciding import After
from tas_bench._planner.shards import parse_shard, shard
from tas_bench._procedures.finding import find_procedure

_SPARED: tuple[Action, ...] = ("kept", "rejudged")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_arguments(parser)
    add_procedure_argument(parser)
    add_shortest_argument(parser)
    add_rework_arguments(parser)
    parser.add_argument(
        "--bench", metavar="FILE|sim", help="also say what this bench cannot run, and when it needs a person"
    )
    parser.add_argument("--shard", metavar="K/N", help="list only part K of N")
    parser.add_argument(
        "--show-table", action="store_true", help="first list each configuration, with the cells that it was read from"
    )
    parser.add_argument("--json", action="store_true", help="write the plan as JSON")


def run(arguments: argparse.Namespace) -> int:
    part = parse_shard(arguments.shard) if arguments.shard else None
    device, origins = device_and_origins_from(arguments)
    if arguments.show_table and not arguments.json:
        print(describe_table(device.configurations, origins))
    procedure = find_procedure(arguments.procedure, arguments.shortest)
    rulebook = procedure.rulebook
    with ExitStack() as stack:
        equipment = reworked = None
        if arguments.bench:
            # Imported late, because drivers are slow to load and a plan without a bench needs none.
            from tas_bench._bench.opening import open_bench

            equipment = stack.enter_context(open_bench(arguments.bench, device)).equipment
        if after := After.given(arguments.after, arguments.keep):
            reworked = plan_after(after, device, procedure, equipment)
        plan = reworked.remaining if reworked else make_plan(device, procedure, equipment, lower_bound=not part)
        if part:
            tests = shard(plan.tests, *part, device, rulebook)
            tests = place_tests(tests, device, equipment, rulebook) if equipment else tests
            plan = plan.model_copy(update={"tests": tests})
    if arguments.json:
        written = plan.model_dump(mode="json", exclude={"reference": {"device"}})
        written |= {action: reworked.rework.ids(action) if reworked else () for action in _SPARED}
        written["rework"] = reworked and reworked.rework.model_dump(mode="json")
        if arguments.show_table:
            rows = zip(device.configurations, origins, strict=True)
            written["table"] = [row.model_dump(mode="json") | {"cells": cells} for row, cells in rows]
        print(json.dumps(written, indent=2, ensure_ascii=False))
        for warning in plan.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
    else:
        title = f"{device.name}, part {part[0]} of {part[1]}" if part else device.name
        print(
            describe_plan(plan, device, rulebook, title, bool(arguments.bench), reworked.sections if reworked else ())
        )
    return 0
