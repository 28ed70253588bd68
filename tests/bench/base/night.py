"""A short night on the simulated bench, which a test may disturb and then compare with a calm one."""

import tempfile
from functools import cache
from pathlib import Path

import h5py

from tas_bench._model.progress import RunObserver
from tas_bench._storage.run_folder import read_summary
from tas_bench._storage.verifying import verify
from tests.campaign import device_of, run_on, simulated

FIRST = "attempts/loud_lte2-a1-body.1.h5"


def loud(test):
    print("A scenario may print.")
    test.request_maximum()
    test.hold(370)


def loud_again(test):
    loud(test)


class Messages(RunObserver):
    def __init__(self, on_message=lambda text: None):
        self.texts, self._on_message = [], on_message

    def message(self, text):
        self.texts.append(text)
        self._on_message(text)


def night_bench(patience_s=60, **options):
    changes = {"run": {"aperture_s": 0.5, "poll_interval_s": 30, "storage_patience_s": patience_s}}
    return simulated(device_of("lte2-a1-body"), robot=None, changes=changes, **options)


def night(folder, at_100_s=None, bench=None, **options):
    """Two tests. `at_100_s` is called that far into the first one's recording."""

    def started(test_id, attempt):
        if at_100_s and test_id in FIRST:
            with bench.world:
                bench.world.after(100, at_100_s)

    with bench or night_bench() as bench:
        bench.recording_started = started
        summary = run_on(bench, folder, scenarios=[loud, loud_again], **options)
        with bench.world:
            assert not bench.instruments["cmw500"].rf_on and bench.world.phone.tas_enabled
    return summary


def samples_in(path):
    with h5py.File(path) as file:
        return file["conducted/A1/time_s"][()].tolist(), file["conducted/A1/power_w"][()].tolist()


def outcome(folder):
    tests = read_summary(folder).tests
    results = [(test.id, test.verdict, len(test.attempts), samples_in(folder / test.file)) for test in tests]
    return results, len((folder / "traffic.jsonl").read_bytes().splitlines())


@cache
def calm():
    with tempfile.TemporaryDirectory() as folder:
        assert night(Path(folder)).verdict == "pass"
        return outcome(Path(folder))


def assert_nothing_lost(folder):
    summary = read_summary(folder)
    assert (summary.finished, summary.stopped_because, summary.unsafe) == (True, None, ())
    assert verify(folder).differences == ()
    assert outcome(folder) == calm()
