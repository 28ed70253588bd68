import shutil

import pytest

from tas_bench import write_report
from tests.bench.plot.made_font import write_font
from tests.bench.report.runs import DETAILS, ODD_DETAILS, SMALL, odd_run
from tests.campaign import run_on, simulated


@pytest.fixture(scope="session")
def whole_run(tmp_path_factory):
    """A whole campaign that passes. Tests that change it use `run_copy`."""
    folder = tmp_path_factory.mktemp("report") / "whole"
    with simulated(SMALL) as bench:
        run_on(bench, folder, measurement=None)
    return folder


@pytest.fixture
def run_copy(whole_run, tmp_path):
    return shutil.copytree(whole_run, tmp_path / "copy", ignore=shutil.ignore_patterns("report.*"))


@pytest.fixture(scope="session")
def details_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("details") / "details.toml"
    path.write_text(DETAILS, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def passing(whole_run, details_file):
    write_report(whole_run, details=details_file)
    return whole_run


@pytest.fixture(scope="session")
def failing(tmp_path_factory):
    """Part of a campaign, with a phone that fails, and odd names everywhere."""
    folder = tmp_path_factory.mktemp("report") / "odd"
    odd_run(folder)
    (folder / "details.toml").write_text(ODD_DETAILS, encoding="utf-8")
    font = write_font(folder / "odd.ttf", "手机测试天线实验室标记")
    write_report(folder, details=folder / "details.toml", font=font)
    return folder
