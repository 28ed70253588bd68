import pytest

from tests.bench.rework.lab import DROP, OTHER, SAR, STARTUP, Lab


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


@pytest.fixture(scope="package")
def passed(tmp_path_factory):
    """A run of four tests that pass. No test may change its folder."""
    run = Lab(tmp_path_factory.mktemp("passed")).run(DROP, STARTUP, OTHER, SAR)
    assert run.verdict == "pass", run
    return run


@pytest.fixture(scope="package")
def failed(tmp_path_factory):
    """A run in which the drop fails and a start-up test passes."""
    run = Lab(tmp_path_factory.mktemp("failed")).run(DROP, STARTUP, algorithm="forgets-at-drop")
    assert {result.id: result.verdict for result in run} == {DROP: "fail", STARTUP: "pass"}
    return run
