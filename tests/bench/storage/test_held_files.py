"""A viewer, a backup or a virus scanner has the run's files open."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tas_bench
from tas_bench._observers.junit import JUnitFile
from tas_bench._storage import disk, replacing
from tas_bench._storage.run_folder import read_summary
from tests.bench.base.night import FIRST, Messages, assert_nothing_lost, calm, loud, loud_again, night
from tests.promises.surface import command

EDITOR = "import h5py, sys\nwith h5py.File(sys.argv[1], 'r+'):\n    print(flush=True)\n    input()"


class Viewer(contextlib.ExitStack):
    """Holds files open. Windows then refuses to rename, replace or delete them, and elsewhere that is imitated."""

    def __enter__(self):
        self._held, self.lets_others_write = [], True
        patch = self.enter_context(pytest.MonkeyPatch.context())
        for name in ("replace", "unlink") if sys.platform != "win32" else ():
            patch.setattr(Path, name, self._refusing(getattr(Path, name)))
        open_file, open_unless_held = Path.open, self._refusing(Path.open)

        def opened(path, mode="r", *others, **options):
            allowed = self.lets_others_write or mode in ("r", "rb")
            return (open_file if allowed else open_unless_held)(path, mode, *others, **options)

        patch.setattr(Path, "open", opened)
        self.callback(self.let_go)
        return self

    def hold(self, *paths):
        self._held += [path.open("rb") for path in paths if path.is_file()]

    def let_go(self):
        while self._held:
            self._held.pop().close()

    def _refusing(self, act):
        def refuse_or_act(*arguments, **options):
            named = [each.stat() for each in arguments if isinstance(each, Path) and each.exists()]
            if any(os.path.samestat(os.fstat(file.fileno()), each) for file in list(self._held) for each in named):
                raise PermissionError(13, "Access is denied")
            return act(*arguments, **options)

        return refuse_or_act


@pytest.fixture
def viewer(monkeypatch):
    calm()
    monkeypatch.setattr("tas_bench._observers.replaced_file._LAST_WAIT_S", 0.1)
    with Viewer() as viewer:
        yield viewer


def test_a_backup_that_holds_every_file_all_night_costs_nothing(tmp_path, viewer, monkeypatch):
    def hold_all():
        viewer.hold(*tmp_path.rglob("*"))

    sync, touch, parts = disk.sync, Path.touch, ("summary.json.part", f"{Path(FIRST).name}.part")
    monkeypatch.setattr(disk, "sync", lambda path: (sync(path), path.name in parts and viewer.hold(path)))
    monkeypatch.setattr(Path, "touch", lambda path: (touch(path), viewer.hold(path)))
    night(tmp_path, hold_all, observers=[JUnitFile(tmp_path / "junit.xml")])
    assert_nothing_lost(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_bytes())["finished"]
    assert json.loads((tmp_path / "live" / "status.json").read_bytes())["ended"]
    assert "PASS for" in (tmp_path / "junit.xml").read_text(encoding="utf-8")


def test_files_that_cannot_even_be_overwritten_wait_beside_the_old_ones_until_resume(tmp_path, viewer):
    viewer.lets_others_write = False
    night(tmp_path, lambda: viewer.hold(tmp_path / FIRST, tmp_path / "summary.json"), observers=[said := Messages()])
    assert sum("is open in another program" in text for text in said.texts) == 2
    assert not json.loads((tmp_path / "summary.json").read_bytes())["finished"]
    status, printed = command("verify", tmp_path)
    assert read_summary(tmp_path).finished and (status, printed.count("is out of date")) == (0, 2)
    assert tas_bench.evaluate(tmp_path / FIRST).verdict == "pass"
    viewer.let_go()
    assert tas_bench.resume(tmp_path, loud, loud_again, quiet=True)
    assert_nothing_lost(tmp_path)
    assert list(tmp_path.rglob("*.new")) == []


@given(st.lists(st.sampled_from(["write", "write", "hold", "hold newest", "let go", "catch up", "overwrite"])))
def test_readers_always_get_the_version_that_was_written_last(steps):
    with tempfile.TemporaryDirectory() as name, Viewer() as viewer:
        path, last = Path(name, "summary.json"), b"first"
        path.write_bytes(last)
        for number, step in enumerate([*steps, "let go", "catch up"]):
            if step == "write":
                (part := disk.fresh_part(path)).write_bytes(last := b"x" * (number % 3) + b"%d" % number)
                replacing.replace(path, part)
            elif step.startswith("hold"):
                viewer.hold(replacing.current(path) if step == "hold newest" else path)
            elif step == "let go":
                viewer.let_go()
            else:
                replacing.catch_up(path.parent, path.name, overwrite=step == "overwrite")
            assert replacing.current(path).read_bytes() == last
        assert list(path.parent.iterdir()) == [path]


def test_a_file_in_use_is_not_called_damaged_or_altered(tmp_path, capsys):
    night(tmp_path)
    words = [sys.executable, "-c", EDITOR, tmp_path / FIRST]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as editor:
        editor.stdout.readline()
        statuses, printed = zip(command("verify", tmp_path), command("evaluate", tmp_path / FIRST), strict=True)
        verified = tas_bench.verify(tmp_path)
        editor.communicate(b"\n")
    said = "".join(printed) + capsys.readouterr().err
    assert statuses == (3, 2) and not verified
    assert said.count("is open in another program") == 2 and not {"damaged:", "altered:"} & set(said.split())
    assert_nothing_lost(tmp_path)


def test_a_live_file_is_told_from_one_that_a_kill_left(tmp_path, monkeypatch):
    def look():
        shutil.copytree(tmp_path / "run", tmp_path / "killed", ignore=shutil.ignore_patterns("*.lock", "live"))
        said.extend([command("evaluate", tmp_path / "run" / FIRST), command("verify", tmp_path / "run")])

    monkeypatch.setattr("tas_bench._measuring.recording._VIRTUAL_FLUSH_EVERY_S", 0)
    said = []
    night(tmp_path / "run", look)
    assert [(status, "still being recorded" in text) for status, text in said] == [(3, True)] * 2
    assert "interrupted" not in said[0][1]
    assert_nothing_lost(tmp_path / "run")
    printed = command("evaluate", tmp_path / "killed" / FIRST)[1]
    assert "was cut off" in printed and "still being" not in printed


def test_a_report_that_is_open_in_a_viewer_is_named_as_such(tmp_path, viewer, monkeypatch):
    monkeypatch.setattr(disk, "_REPLACE_TRIES", 2)
    disk.write_atomically(path := tmp_path / "report.pdf", b"old")
    viewer.hold(path)
    with pytest.raises(tas_bench.TasBenchError, match=r"report\.pdf: .* open in another program"):
        disk.write_atomically(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
