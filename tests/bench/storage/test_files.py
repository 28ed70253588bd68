import contextlib
import json
import shutil

import h5py
import numpy as np
import pytest

from tas_bench._base.errors import InputError
from tas_bench._cli.main import main
from tas_bench._model import record
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.attempt_writer import AttemptWriter
from tas_bench._storage.disk import sha256_of
from tas_bench._storage.sealing import seal
from tests.bench.criteria.made_up import call_at_maximum, header_for, row
from tests.campaign import device_of, run_on, simulated

FIRST, SECOND = "attempts/startup-a_lte2-a1-body.1.h5", "attempts/startup-a_lte2-a1-body.2.h5"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    with simulated(device_of("lte2-a1-body"), retries=1, faults=["lost-call,at=50"]) as bench:
        assert run_on(bench, folder, "startup-a").verdict == "pass"
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_text())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def change_a_sample(folder):
    with h5py.File(folder / SECOND, "r+") as file:
        file["conducted/A1/power_w"][13_000] *= 1.001


def raise_the_power_and_mend_the_digest(folder):
    with h5py.File(folder / SECOND, "r+") as file:
        file["conducted/A1/power_w"][:] *= 1.5
    edit_summary(folder, lambda summary: summary["tests"][0]["attempts"][1].update(sha256=sha256_of(folder / SECOND)))


def hide_the_first_attempt(folder):
    (folder / FIRST).unlink()
    edit_summary(folder, lambda summary: summary["tests"][0]["attempts"].pop(0))


def replace_in(name, old, new):
    return lambda folder: (folder / name).write_text((folder / name).read_text().replace(old, new, 1))


def in_summary(change):
    return lambda folder: edit_summary(folder, change)


@pytest.mark.slow
def test_verify_accepts_an_untouched_run_wherever_it_is_copied(folder, capsys):
    assert main(["verify", str(folder)]) == 0
    assert "2 attempts" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("alter", "difference"),
    [
        (change_a_sample, f"{SECOND}: was altered"),
        (raise_the_power_and_mend_the_digest, "gives verdict as pass, but its samples give fail"),
        (in_summary(lambda summary: summary["tests"][0].update(verdict="fail")), "gives verdict as fail"),
        (in_summary(lambda summary: summary["tests"][0].update(max_ratio=0.5)), "gives max_ratio as 0.5"),
        (in_summary(lambda summary: summary["tests"][0]["attempts"][0].update(verdict="pass")), FIRST),
        (in_summary(lambda summary: summary["tests"][0].update(attempts=[])), "is not in summary.json"),
        (in_summary(lambda summary: summary["tests"][0]["attempts"][0].update(file="../x.h5")), "is not the file"),
        (in_summary(lambda summary: summary.update(campaign_verdict="pass")), "gives campaign_verdict as pass"),
        (in_summary(lambda summary: summary.update(simulated=False)), "gives simulated as False"),
        (in_summary(lambda summary: summary.update(not_run=[])), "does not list the tests"),
        (hide_the_first_attempt, "an attempt is missing"),
        (lambda folder: (folder / FIRST).unlink(), f"{FIRST}: is missing"),
        (lambda folder: (folder / SECOND).write_bytes((folder / SECOND).read_bytes()[:5000]), "is damaged"),
        (lambda folder: shutil.copy(folder / SECOND, folder / SECOND.replace(".2.", ".3.")), "is not in summary.json"),
        (lambda folder: (folder / "summary.json").unlink(), "summary.json: cannot be read"),
        (lambda folder: (folder / "run.json").unlink(), "has no run.json"),
        (replace_in("run.json", '"p_limit_nom_dbm": 20.5', '"p_limit_nom_dbm": 19.5'), "in its configurations"),
        (replace_in("traffic.jsonl", "sent", "received"), "traffic.jsonl: was altered"),
    ],
)
def test_verify_names_what_differs(folder, capsys, alter, difference):
    alter(folder)
    assert main(["verify", str(folder)]) == 1
    assert difference in capsys.readouterr().out


def test_a_finished_file_is_plain_with_units_and_gives_its_verdict_to_plain_numpy(finished):
    with h5py.File(finished / SECOND) as file:
        assert (file.attrs["format_version"], file.attrs["simulated"], file.attrs["verdict"]) == (3, 1, "pass")
        datasets = []
        file.visititems(lambda _, item: datasets.append(item) if isinstance(item, h5py.Dataset) else None)
        assert all(item.chunks is None and ("units" in item.attrs or item.dtype.kind == "S") for item in datasets)
        means_w = np.convolve(file["conducted/A1/power_w"], np.full(6000, 1 / 6000), "valid")
        assert means_w.max() / file["limits/p_limit_w"][0] == pytest.approx(file.attrs["max_ratio"], rel=1e-9)
        assert {item["identity"]["model"] for item in json.loads(file["header"][()])["instruments"]} >= {"CMW"}


@pytest.mark.parametrize("antenna", ["A1", "Antenne n° 1", "main/aux", "天线"])
def test_an_antenna_is_spelt_as_in_the_table_and_rubbish_after_a_power_cut_is_cut_off(tmp_path, antenna):
    writer = AttemptWriter(path := tmp_path / "a.h5", header_for([row("a", antenna=antenna)], 1.0), lambda: 0.0)
    for event in call_at_maximum():
        writer.add_event(event)
    writer.add_samples(0, np.array([0.0, 1, 2, 0, 0]), np.array([0.1, 0.2, 0.3, 0, 0]))
    writer.close()
    seal(path)
    with h5py.File(path) as file:
        assert list(file[f"conducted/{antenna}/power_w"]) == [0.1, 0.2, 0.3]
    with open_attempt(path) as attempt:
        assert isinstance(attempt.events[-1], record.Ended) and attempt.result.verdict == "invalid"


def test_files_of_others_and_of_later_versions_are_refused_by_cause(folder):
    with h5py.File(folder / "other.h5", "w"), h5py.File(folder / SECOND, "r+") as file:
        file.attrs["format_version"] = 4
    for name, cause in (("other.h5", "not one that tas-bench wrote"), (SECOND, "upgrade"), ("run.json", "damaged")):
        with pytest.raises(InputError, match=cause), open_attempt(folder / name):
            pass


@pytest.mark.slow
@pytest.mark.parametrize("truncated", [False, True])
def test_a_working_file_damaged_anywhere_is_read_or_refused_and_never_hangs(tmp_path, truncated):
    writer = AttemptWriter(path := tmp_path / "a.h5", header_for([row("a")], 1.0), lambda: 0.0)
    writer.add_samples(0, np.arange(5000.0), np.full(5000, 0.05))
    content, counts = path.read_bytes(), set()
    writer.close()
    for start in [*range(0, 16_000, 256), *range(16_000, len(content), 8192)]:
        path.write_bytes(content[:start] + (b"" if truncated else bytes(512) + content[start + 512 :]))
        with contextlib.suppress(InputError), open_attempt(path) as attempt:
            times_s = [time_s for block, _ in attempt.blocks("A1") for time_s in block]
            assert times_s == list(range(len(times_s)))
            counts.add(len(times_s))
    assert max(counts) > 4000
