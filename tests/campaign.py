"""Runs tests in this process, through the real drivers, on a simulated bench that the test can look into."""

from functools import cache
from pathlib import Path

import tas_bench
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._inputs.device import load_device
from tas_bench._procedures.spr004 import SPR_004
from tas_bench._storage.attempt_reader import open_attempt
from tas_simulators.bench import SimulatedBench

EXAMPLES = Path(tas_bench.__file__).parent / "_example"


@cache
def example(name="module"):
    return load_device(EXAMPLES / f"{name}.csv")


def device_of(*names, source="module", **changes):
    """The example with only these rows, which makes for a short plan."""
    device = example(source)
    return device.model_copy(update={"configurations": tuple(map(device.configuration, names)), **changes})


def simulated(device, retries=0, **options):
    """A `SimulatedBench` that, unless told otherwise, gives each test one attempt."""
    bench = SimulatedBench(device, **options)
    bench.bench = bench.bench.model_copy(update={"run": bench.bench.run.model_copy(update={"retries": retries})})
    return bench


def run_on(
    bench, folder, *only, measurement="conducted", test_ids=(), scenarios=(), seed=1, procedure=SPR_004, **options
):
    """Returns the summary. The bench stays open."""
    selection = Selection(only, test_ids, measurement)
    return start_run(
        bench.world.device,
        bench,
        folder,
        selection,
        RunOptions(**options),
        procedure=procedure,
        seed=seed,
        scenarios=scenarios,
    )


def events_of(folder, test, kind):
    with open_attempt(folder / test.file) as attempt:
        return [event for event in attempt.events if isinstance(event, kind)]
