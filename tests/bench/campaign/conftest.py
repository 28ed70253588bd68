import pytest

from tests.campaign import EXAMPLES


@pytest.fixture
def table(tmp_path):
    """A device table of one row, whose plan is three requested-power tests, a drop, and three SAR tests."""
    path = tmp_path / "device.csv"
    path.write_text("".join((EXAMPLES / "module.csv").read_text().splitlines(keepends=True)[:2]))
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"
