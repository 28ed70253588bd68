import pytest

from tas_bench._bench.opening import open_bench
from tas_bench._check.procedure import check_bench
from tas_bench._model.device import Device
from tas_bench._procedures.spr004 import SPR_004
from tas_simulators.bench import SimulatedBench
from tests.bench.check.lines import TWO_PORTS


@pytest.fixture
def check(tmp_path):
    """The phone holds its power down at once, which spares the wait for that."""

    def run(spoil=lambda bench: None, rows=TWO_PORTS, on_finding=lambda bench, finding: None, pairs=(), **options):
        procedure = options.pop("procedure", SPR_004)
        device = Device(name="test", configurations=rows, simultaneous=pairs)
        options = {"robot": None, "algorithm": "flat-cap"} | options
        with SimulatedBench(device, **options) as bench, open_bench(bench, device) as opened:
            run.bench = bench
            with bench.world:
                spoil(bench)
            try:
                return check_bench(
                    device, procedure, opened.equipment, tmp_path, lambda finding: on_finding(bench, finding)
                )
            finally:
                with bench.world as world:
                    run.left_safe = world.phone.tas_enabled and world.phone.uplink is None

    return run
