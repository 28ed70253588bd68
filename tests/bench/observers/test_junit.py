from xml.etree import ElementTree

import pytest

from tas_bench._base.errors import InputError
from tas_bench._observers.junit import JUnitFile
from tests.bench.observers.runs import AWKWARD, PlayedRun


def test_each_outcome_has_its_element_and_only_a_pass_looks_like_one(tmp_path):
    path = tmp_path / "new" / "junit.xml"
    run = PlayedRun(tmp_path, JUnitFile(path), chosen=5)
    for verdict in ("pass", "fail", "invalid", "error"):
        run.play(verdict, reasons=[AWKWARD])
    suite = ElementTree.parse(path).find("testsuite")
    cases = suite.findall("testcase")
    assert [case[0].tag for case in cases] == ["system-out", "failure", "error", "error", "error", "skipped", "skipped"]
    assert [suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == ["7", "1", "3", "2"]
    assert cases[1][0].get("message") == AWKWARD.replace("\x1b", "\ufffd")
    assert suite.find("properties/property[@name='simulated']").get("value") == "true"


def test_an_older_file_is_replaced_as_soon_as_the_run_starts(tmp_path):
    path = tmp_path / "junit.xml"
    path.write_text("<testsuites/>", encoding="utf-8")
    PlayedRun(tmp_path, JUnitFile(path))
    assert ElementTree.parse(path).find("testsuite").get("errors") == "7"


def test_a_path_that_cannot_be_written_is_refused_before_the_run(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "junit.xml"):
        with pytest.raises(InputError, match="JUnit"):
            JUnitFile(path)
