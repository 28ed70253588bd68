from contextlib import ExitStack

import pytest

from tests.bench.measuring.sar_runs import sar_run


@pytest.fixture
def sar(tmp_path):
    """Makes a `SarRun`, and closes its bench afterwards."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(sar_run(tmp_path, *arguments, **options))
