"""Options and fixtures. Every pytest run on the machine imports this, so the bench loads only when it is asked for.

The plug-in is installed with tas-bench. It offers:

- The fixture `tas`, which is the bench. It is a `tas_bench.BenchFixture`.
- The fixture `tas_test`, which is each test of the device's plan in turn.
- The marker `@pytest.mark.tas_device("other.toml")`, which gives a test, class or module another device. The path
  starts at the test's folder.

With `--junitxml`, each test has the properties `tas_verdict`, `tas_simulated`, `tas_seed` and `tas_folder`.

On a real bench, all tests run in one process, whatever `-n` says. Progress and prompts reach the terminal without `-s`.
A test that gives `algorithm`, `faults` or `lifelike` is skipped. A planned test that the bench cannot run fails. Each
`tas.run` is a separate run with its own level check, so use `tas-bench run` for a filing.
"""

from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from tas_bench._model.plan import PlannedTest
    from tas_bench._pytest.fixture import BenchFixture


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("tas-bench").addoption
    add("--tas-bench", default="sim", metavar="FILE", help="a bench file (default: sim, the simulated bench)")
    add("--tas-device", metavar="FILE", help="the device (default: the nearest device.toml at or above each test)")
    add("--tas-procedure", default="spr-004", metavar="NAME|FILE.toml", help="the procedure (default: spr-004)")
    add("--tas-seed", type=int, metavar="N", help="the seed (default: 0 if simulated, or else random)")
    add("--tas-out", metavar="DIR", help="where results go (default: a temporary folder, or runs on a real bench)")


@pytest.hookimpl(tryfirst=True, wrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, int, int]:
    """There is one set of instruments and one operator, so a real bench turns pytest-xdist off."""
    if _is_real(config) and hasattr(config.option, "numprocesses"):
        config.option.numprocesses, config.option.dist, config.option.tx = 0, "no", []
        config.option.distload = False
    return (yield)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "tas_device(file): the device for tas-bench's fixtures, relative to the test")


def pytest_report_header(config: pytest.Config) -> list[str]:
    return [f"tas-bench: {config.getoption('tas_bench')}, in one process"] if _is_real(config) else []


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    # Only our own `tas_test` asks for this name, so somebody else's `tas_test` is left alone.
    if "_tas_planned" in metafunc.fixturenames:
        from tas_bench._pytest.fixture import planned_tests

        tests = planned_tests(metafunc.definition)
        metafunc.parametrize("_tas_planned", tests, ids=[test.id for test in tests])


@pytest.fixture
def tas(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> "BenchFixture":
    """The bench: simulated, unless --tas-bench names a real one. `tas.run(...)` fails the test unless it passes."""
    from tas_bench._pytest.fixture import BenchFixture

    # pytest clears its temporary folders away, and a night on a real bench must not go with them.
    out = request.config.getoption("tas_out") or ("runs" if _is_real(request.config) else None)
    folder = request.config.invocation_params.dir / out if out else tmp_path_factory.getbasetemp() / "tas"
    return BenchFixture(request.node, Path(folder), simulated=not _is_real(request.config))


@pytest.fixture
def tas_test(_tas_planned: "PlannedTest") -> "PlannedTest":
    """Each test of the device's plan in turn."""
    return _tas_planned


def _is_real(config: pytest.Config) -> bool:
    return bool(config.getoption("tas_bench", "sim").partition(":")[0] != "sim")
