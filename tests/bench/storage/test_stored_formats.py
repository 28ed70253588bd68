"""Runs stored by earlier releases must open whole. Never write an archive here again: add one for a new format.

`format-1.zip` is a simulated run with 1 s samples, killed during the last of its five tests, less its traffic log.
"""

import json
import zipfile
from pathlib import Path

import pytest

from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import resume_run
from tas_bench._cli.main import main
from tas_bench._storage.run_folder import read_manifest
from tests.campaign import simulated

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("archive", ["format-1.zip"])
def test_a_stored_run_is_evaluated_resumed_verified_and_reported(archive, tmp_path, capsys):
    with zipfile.ZipFile(Path(__file__).with_name(archive)) as stored:
        stored.extractall(tmp_path)
    tests = json.loads((tmp_path / "summary.json").read_text())["tests"]
    assert len(tests) == 4
    for test in tests:
        assert main(["evaluate", str(tmp_path / test["file"]), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["max_ratio"] == pytest.approx(test["max_ratio"], rel=1e-9)
    with simulated(read_manifest(tmp_path).device) as bench:
        summary = resume_run(tmp_path, RunOptions(), bench=bench)
    assert [(each.status, each.verdict) for each in summary.tests[-1].attempts] == [
        ("interrupted", "invalid"),
        ("completed", "pass"),
    ]
    assert main(["verify", str(tmp_path)]) == 0
    assert main(["report", str(tmp_path), "--format", "html"]) == 0
    assert "lte2-a1-hotspot" in (tmp_path / "report.html").read_text(encoding="utf-8")
