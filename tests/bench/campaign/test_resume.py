import json
import signal

import h5py
import pytest
import tomli_w

import tas_bench as api
from studies.kills import kill_and_resume
from tas_bench._campaign.inputs import StoredInputs, digests, drivers_files, keep_copies, masked
from tas_bench._inputs.bench import load_bench
from tas_bench._storage.run_folder import read_manifest, read_summary
from tests.bench.campaign.commands import rehearse, tas_bench
from tests.bench.rework.lab import DROP, STARTUP, Lab

pytestmark = pytest.mark.slow

SCENARIO = """
import os, shutil, signal
from tas_bench import scenario

@scenario
def mine(test):
    test.mark("as first written")
    test.request_maximum()
    test.hold(370)
    if copy := os.environ.pop("SNAPSHOT_TO", None):
        shutil.copytree(os.environ["SNAPSHOT_OF"], copy, ignore=shutil.ignore_patterns("*.lock", "live"))
        signal.raise_signal(signal.SIGINT)
"""


@pytest.fixture
def cut_off(table, out, tmp_path, monkeypatch):
    """Returns a copy of the folder taken in mid-test, as a kill would leave it. `out` is then interrupted."""
    monkeypatch.setattr("tas_bench._measuring.recording._VIRTUAL_FLUSH_EVERY_S", 0)
    monkeypatch.setenv("SNAPSHOT_OF", str(out))
    monkeypatch.setenv("SNAPSHOT_TO", str(tmp_path / "killed"))
    (tmp_path / "mine.py").write_text(SCENARIO)

    def run(*words):
        assert rehearse(table, out, "--scenario", tmp_path / "mine.py", *words, only=None) == 130
        return tmp_path / "killed"

    return run


def statuses(folder):
    return [(attempt.status, attempt.verdict) for attempt in read_summary(folder).tests[0].attempts]


def test_a_killed_run_is_finished_by_resume(tmp_path):
    assert kill_and_resume(tmp_path / "run", after_s=0.3) != "too late"


def test_the_broken_attempt_is_kept_as_a_plain_file_with_its_samples(cut_off):
    killed = cut_off()
    (path,) = killed.glob("attempts/*.h5")
    with pytest.raises(OSError, match="already open for write"):
        h5py.File(path)
    assert tas_bench("verify", killed) == 1
    assert tas_bench("resume", killed) == 0
    assert statuses(killed) == [("interrupted", "invalid"), ("completed", "pass")]
    with h5py.File(path) as file:
        assert file.attrs["end_status"] == "interrupted" and file["conducted/A1/time_s"][-1] > 360
    assert tas_bench("verify", killed) == 0


def test_a_failure_proven_before_the_kill_stands(cut_off):
    killed = cut_off("--sim-algorithm", "no-tas")
    assert tas_bench("resume", killed) == 1
    assert statuses(killed) == [("interrupted", "fail")]


@pytest.mark.parametrize("kept_bytes", [0, 40, 3000])
def test_a_file_that_a_power_cut_left_unreadable_is_kept_aside(cut_off, kept_bytes):
    killed = cut_off()
    (path,) = killed.glob("attempts/*.h5")
    path.write_bytes(damaged := path.read_bytes()[:kept_bytes])
    (killed / "summary.json").write_bytes(b"\0" * 100)
    with (killed / "traffic.jsonl").open("a") as traffic:
        traffic.write('{"time_s": 1')
    assert tas_bench("resume", killed) == 0
    assert statuses(killed) == [("interrupted", "invalid"), ("completed", "pass")]
    assert path.with_suffix(".damaged").read_bytes() == damaged
    assert all(json.loads(line) for line in (killed / "traffic.jsonl").read_text().splitlines())
    assert tas_bench("verify", killed) == 0


def test_resume_uses_what_the_run_stored_and_says_what_has_changed(cut_off, table, out, tmp_path, capsys):
    cut_off()
    (tmp_path / "mine.py").write_text("raise SystemExit")
    table.unlink()
    assert tas_bench("resume", out) == 0
    said = capsys.readouterr().err
    assert "mine.py has changed since the run began" in said and "device.csv is gone since the run began" in said
    with h5py.File(out / read_summary(out).tests[0].file) as file:
        assert b"as first written" in file["events"][()]


def test_secrets_are_never_stored_and_are_read_again_but_the_rest_is_as_it_was(table, out, tmp_path):
    rehearse(table, out)
    key, url = "00112233445566778899AABBCCDDEEFF", "http://127.0.0.1:9/secret"
    box, phone = {"driver": "rs-cmw500", "sim_key": key}, {"driver": "device-steps", "steps_file": "steps.toml"}
    tables = {"instruments": {"box": box, "phone": phone}, "run": {"webhook_url": url, "retries": 1}}
    (bench_file := tmp_path / "bench.toml").write_text(tomli_w.dumps(tables))
    (tmp_path / "steps.toml").write_text("# first")
    bench = load_bench(bench_file)
    files = list(drivers_files(bench).values())
    stored = {"bench": masked(bench), "input_digests": digests(files), "input_copies": keep_copies(files, out)}
    manifest = read_manifest(out).model_copy(update=stored)
    assert key not in manifest.model_dump_json() and "secret" not in manifest.bench.run.webhook_url
    bench_file.write_text(bench_file.read_text().replace("retries = 1", "retries = 5"))
    (tmp_path / "steps.toml").write_text("# second")
    again = StoredInputs(out, manifest).bench()
    assert (again.instruments["box"].settings["sim_key"], again.run.webhook_url, again.run.retries) == (key, url, 1)
    assert (tmp_path / again.instruments["phone"].settings["steps_file"]).read_text() == "# first"


def test_resume_refuses_what_is_not_a_run(tmp_path, capsys):
    assert tas_bench("resume", tmp_path / "nothing") == 2
    assert "is not a run's folder" in capsys.readouterr().err and not (tmp_path / "nothing").exists()


def test_the_signal_handlers_are_given_back(table, out):
    before = signal.getsignal(signal.SIGTERM)
    rehearse(table, out)
    assert signal.getsignal(signal.SIGTERM) is before


def test_resume_neither_trusts_nor_rewrites_what_was_altered(table, out, capsys):
    assert rehearse(table, out) == 0
    (attempt,) = out.glob("attempts/*.h5")
    summary = out / "summary.json"
    for path, alter in [
        (attempt, lambda content: attempt.unlink()),
        (attempt, lambda content: attempt.write_bytes(content[:5000])),
        (out / "traffic.jsonl", lambda content: (out / "traffic.jsonl").write_bytes(content + b"{}\n")),
        (out / "run.json", lambda content: (out / "run.json").write_bytes(content + b" ")),
        (summary, lambda content: summary.write_bytes(content.replace(b'"completed"', b'"abandoned"'))),
    ]:
        alter(content := path.read_bytes())
        stored = summary.read_bytes()
        assert tas_bench("resume", out) == 3 and path.name in capsys.readouterr().err.replace(str(out), "")
        assert summary.read_bytes() == stored and tas_bench("verify", out) == 1
        path.write_bytes(content)
    assert tas_bench("resume", out) == 0 == tas_bench("verify", out)


def test_without_its_summary_resume_says_so_and_believes_only_the_samples(table, out, capsys):
    assert rehearse(table, out) == 0
    (out / "summary.json").unlink()
    assert tas_bench("resume", out) == 0 and "Its digests are lost" in capsys.readouterr().err
    (out / "summary.json").unlink()
    (attempt,) = out.glob("attempts/*.h5")
    with h5py.File(attempt, "r+") as file:
        file["conducted/A1/power_w"][...] *= 2
    assert tas_bench("resume", out) == 3 and f"{attempt.name}: was altered" in capsys.readouterr().err
    assert not (out / "summary.json").exists()


def test_resume_does_not_count_a_kept_pass_whose_file_is_gone(tmp_path):
    lab = Lab(tmp_path)
    second = lab.run(DROP, after=lab.run(STARTUP))
    assert second.kept == (STARTUP,) == api.resume(second).kept
    (kept,) = second.folder.glob("earlier/*/attempts/*.h5")
    kept.unlink()
    with pytest.raises(api.TasBenchError, match=f"earlier/.*{kept.name}: is missing"):
        api.resume(second)


def test_a_changed_module_is_named_even_if_no_test_has_imported_it_yet(cut_off, tmp_path, capsys):
    (tmp_path / "tas_bench_kit").mkdir()
    (tmp_path / "tas_bench_kit" / "__init__.py").write_text("from . import levels")
    (tmp_path / "tas_bench_kit" / "levels.py").write_text("LOW = 1")
    (tmp_path / "mine.py").write_text(SCENARIO + "\ndef later():\n    import tas_bench_kit\n")
    killed = cut_off()
    (tmp_path / "tas_bench_kit" / "levels.py").write_text("LOW = 2")
    assert tas_bench("resume", killed) == 0
    assert "levels.py has changed since the run began. A scenario imports it" in capsys.readouterr().err


def test_one_run_never_mixes_two_versions_of_an_algorithm(table, out, tmp_path, capsys):
    (tmp_path / "tuning_of_mine.py").write_text("from tas_simulators.algorithms.sound import Reserve")
    (tmp_path / "algorithm.py").write_text("from tuning_of_mine import Reserve")
    assert rehearse(table, out, "--sim-algorithm", f"{tmp_path / 'algorithm.py'}:Reserve") == 0
    (tmp_path / "tuning_of_mine.py").write_text("")
    assert tas_bench("resume", out) == 2
    assert "tuning_of_mine.py has changed since the run began. The algorithm imports it" in capsys.readouterr().err
