"""Records made-up samples with one recorder, reads them back, and prints the seconds taken.

Run as `python -m benchmarks.recorders RECORDER SAMPLES BLOCK FOLDER`. Start-up and reading back are not timed.
"""

import contextlib
import io
import json
import sys
import time
from pathlib import Path

import h5py
import numpy as np

INTERVAL_S = 0.001
LIMIT_W = 0.1
WINDOW_SAMPLES = 360_000


@contextlib.contextmanager
def stopwatch(taken):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    yield
    taken.update(wall_s=time.perf_counter() - wall_s, cpu_s=time.process_time() - cpu_s)


def tas_bench(folder, times_s, powers_w, taken):
    """The calls that acquisition makes after each poll of a real sensor."""
    from tas_bench._base.clock import RealClock
    from tas_bench._measuring.recording import Recording
    from tas_bench._storage.attempt_reader import open_attempt
    from tests.bench.criteria.made_up import header_for, row

    clock = RealClock()
    recording = Recording(clock)
    recording.open(folder / "attempt.h5", header_for([row("a", LIMIT_W)], INTERVAL_S))
    recording.start()
    times_s = times_s + clock.now_s()
    with stopwatch(taken):
        for time_s, power_w in zip(times_s, powers_w, strict=True):
            recording.add_samples(0, time_s, power_w)
            recording.keep_up()
        recording.catch_up()
        figures = recording.figures
        recording.close("completed")
    sums_w = np.cumsum(powers_w)
    largest_w = (sums_w[WINDOW_SAMPLES:] - sums_w[:-WINDOW_SAMPLES]).max() / WINDOW_SAMPLES
    assert abs(figures.measured - largest_w / LIMIT_W) < 1e-5, "the live criterion missed the largest mean"
    with open_attempt(folder / "attempt.h5") as attempt:
        return np.concatenate([values for _, values in attempt.blocks("A1")])


def bare_h5py(folder, times_s, powers_w, taken):
    """Low-level append and flush, and no criterion."""
    block, path = times_s.shape[1], folder / "bare.h5"
    file = h5py.File(path, "x", libver=("v110", "v110"))
    columns = [file.create_dataset(name, (0,), "<f8", maxshape=(None,), chunks=(4096,)).id for name in "tp"]
    file.swmr_mode = True
    in_memory, kind = h5py.h5s.create_simple((block,)), columns[0].get_type()
    with stopwatch(taken), file:
        for number, pair in enumerate(zip(times_s, powers_w, strict=True)):
            for column, values in zip(columns, pair, strict=True):
                column.set_extent(((number + 1) * block,))
                in_file = column.get_space()
                in_file.select_hyperslab((number * block,), (block,))
                column.write(in_memory, in_file, values, kind)
                column.flush()
    with h5py.File(path) as file:
        return file["p"][()]


def tuned_h5py(folder, times_s, powers_w, taken):
    """The same with every trick that our own writer uses: no chunk cache, and one selection for all writes."""
    block, path = times_s.shape[1], folder / "bare.h5"
    file = h5py.File(path, "x", libver=("v110", "v110"), rdcc_nbytes=0)
    columns = [file.create_dataset(name, (0,), "<f8", maxshape=(None,), chunks=(1 << 15,)).id for name in "tp"]
    file.swmr_mode = True
    in_memory, in_file = h5py.h5s.create_simple((block,)), h5py.h5s.create_simple((times_s.size,))
    kind = columns[0].get_type()
    with stopwatch(taken), file:
        for number, pair in enumerate(zip(times_s, powers_w, strict=True)):
            in_file.select_hyperslab((number * block,), (block,))
            for column, values in zip(columns, pair, strict=True):
                column.set_extent(((number + 1) * block,))
                column.write(in_memory, in_file, values, kind)
                column.flush()
    with h5py.File(path) as file:
        return file["p"][()]


def qcodes(folder, times_s, powers_w, taken):
    """Array columns, no cache, and a commit each millisecond. Like ours, a commit does not wait for the disk."""
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    initialise_or_create_database_at(folder / "qcodes.db")
    measurement = Measurement(load_or_create_experiment("recording", "made up"))
    measurement.register_custom_parameter("time_s", paramtype="array")
    measurement.register_custom_parameter("power_w", setpoints=["time_s"], paramtype="array")
    measurement.write_period = 0.001
    with contextlib.redirect_stdout(io.StringIO()), measurement.run(in_memory_cache=False) as saver:
        saver.dataset.conn.execute("PRAGMA synchronous = OFF")
        with stopwatch(taken):
            for time_s, power_w in zip(times_s, powers_w, strict=True):
                saver.add_result(("time_s", time_s), ("power_w", power_w))
            saver.flush_data_to_database(block=True)
    return saver.dataset.get_parameter_data()["power_w"]["power_w"].ravel()


RECORDERS = {"tas-bench": tas_bench, "h5py": bare_h5py, "tuned": tuned_h5py, "qcodes": qcodes}


def main(recorder, samples, block, folder):
    times_s = (np.arange(int(samples)) * INTERVAL_S).reshape(-1, int(block))
    powers_w = np.random.default_rng(1).uniform(0, 1.9 * LIMIT_W, times_s.shape)
    taken = {}
    stored_w = RECORDERS[recorder](Path(folder), times_s, powers_w, taken)
    assert np.array_equal(stored_w, powers_w.ravel()), f"{recorder} did not store what it was given"
    print(json.dumps(taken))


if __name__ == "__main__":
    main(*sys.argv[1:])
