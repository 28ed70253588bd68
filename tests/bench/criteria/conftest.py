import pytest

from tests.campaign import device_of, run_on, simulated


@pytest.fixture
def attempt(tmp_path):
    """Runs one test of `kind` on a simulated bench, after `meddle(bench)` has had its way with it."""

    def run(kind, rows=("lte2-a1-body",), meddle=None, **options):
        device = device_of(*rows) if isinstance(rows, tuple) else rows
        only, scenarios = ((kind,), ()) if isinstance(kind, str) else ((), (kind,))
        with simulated(device, robot=None, **options) as bench:
            if meddle:
                meddle(bench)
            return run_on(bench, tmp_path / "run", *only, scenarios=scenarios).tests[0]

    return run
