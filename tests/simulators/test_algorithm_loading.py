import sys

import pytest

from tas_bench._base.errors import InputError
from tas_simulators.algorithms.loading import load_algorithm

DATACLASS = """\
from __future__ import annotations
from dataclasses import dataclass
from tas_simulators import TasAlgorithm

@dataclass
class Mine:
    period_s: float = 0.25

    def transmit(self, now_s, requests):
        return [request.power_w for request in requests]
"""


def test_a_dataclass_loads_from_a_path_with_a_drive_letter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # On POSIX a folder called "C:" puts the same colon into the path.
    path = tmp_path / "mine.py" if tmp_path.drive else (tmp_path / "C:" / "mine.py").relative_to(tmp_path)
    path.parent.mkdir(exist_ok=True)
    path.write_text(DATACLASS, encoding="utf-8-sig")
    assert load_algorithm(f"{path}:Mine")().period_s == 0.25


def test_an_algorithm_can_import_its_neighbour(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    (tmp_path / "neighbouring_controller.py").write_text(DATACLASS, encoding="utf-8")
    (tmp_path / "mine.py").write_text("from neighbouring_controller import Mine\n", encoding="utf-8")
    assert load_algorithm(f"{tmp_path / 'mine.py'}:Mine")().period_s == 0.25


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef f(:\n", r"mine\.py, line 2: SyntaxError"),
        ("import json\n\njson.loads('{')\n", r"mine\.py, line 3: JSONDecodeError"),
        ("raise SystemExit(1)\n", r"mine\.py, line 1: SystemExit"),
        ("\0", r"mine\.py.*null bytes"),
        (DATACLASS, r"has no class 'Other' with a method transmit.*; it has Mine$"),
    ],
)
def test_a_mistake_in_the_file_names_its_line(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_algorithm(f"{tmp_path / 'mine.py'}:Other")


@pytest.mark.parametrize(
    ("spec", "message"),
    [("reserv", "did you mean 'reserve'"), (r"C:\lab\mine.py", "name the class too"), ("absent.py:A", "cannot read")],
)
def test_a_wrong_option_says_what_to_write(spec, message):
    with pytest.raises(InputError, match=message):
        load_algorithm(spec)
