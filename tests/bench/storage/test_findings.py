"""Findings are data: in new files, in those of earlier releases, and in the manual."""

import ast
import json
import re
import zipfile
from pathlib import Path

import pytest

import tas_bench
from tas_bench._criteria.judge import judge
from tas_bench._model import record
from tas_bench._storage import upgrading
from tas_bench._storage.attempt_reader import open_attempt
from tests.campaign import device_of

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("archive", sorted(ROOT.glob("tests/promises/*/runs.zip")), ids=lambda path: path.parent.name)
def test_an_old_sentence_gets_the_code_that_its_samples_give(archive, tmp_path):
    with zipfile.ZipFile(archive) as stored:
        stored.extractall(tmp_path)
    seen = set()
    for file in tmp_path.glob("*/attempts/*.h5"):
        with open_attempt(file) as attempt:
            if attempt.result is not None:
                old = {(each.code, each.effect) for each in attempt.result.findings}
                assert old <= {(each.code, each.effect) for each in judge(attempt).findings}
                seen |= old
    assert ("over-limit", "fail") in seen and len(seen) > 2


def test_an_old_note_of_a_parameter_set_becomes_an_event():
    note = record.Note(time_s=-1, event="device", text="parameter set deep 2, with no read-back")
    applied = record.ParametersApplied(time_s=-1, parameter_set="deep 2", read_back=False)
    assert list(upgrading.upgraded_events([note])) == [note, applied]


def test_the_summary_and_python_give_the_same_findings(tmp_path):
    device = device_of("lte2-a1-body")
    options = {"bench": "sim", "algorithm": "no-tas", "out": tmp_path, "quiet": True}
    [result] = tas_bench.run(device, "startup-a_lte2-a1-body", **options)
    [test] = json.loads((tmp_path / "summary.json").read_bytes())["tests"]
    first = test["findings"][0]
    assert (first["code"], first["effect"], first["text"]) == ("over-limit", "fail", test["reasons"][0])
    assert first["numbers"]["kindest_ratio"] == test["kindest_ratio"]
    assert [each.model_dump() for each in result.findings] == test["attempts"][0]["findings"]


def codes_in_the_source():
    for path in Path(tas_bench.__file__).parent.rglob("*.py"):
        if "Finding." not in (source := path.read_text(encoding="utf-8")) and ".found(" not in source:
            continue
        for call in ast.walk(ast.parse(source)):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
                if getattr(call.func.value, "id", None) == "Finding" and call.func.attr != "of":
                    code = call.args[0]
                elif call.func.attr == "found" and len(call.args) == 3:
                    code = call.args[1]
                else:
                    continue
                if isinstance(code, ast.Constant):
                    yield code.value


def test_the_manual_lists_every_code():
    listed = set(re.findall(r"`([a-z0-9-]+)`", (ROOT / "docs/reference/findings.md").read_text(encoding="utf-8")))
    assert {*codes_in_the_source(), *upgrading._CODES} - listed == set()
