"""One long test at 1000 samples a second, through the real drivers on the simulated bench, with sealing and verdict.

`python -m benchmarks.night HOURS FOLDER` runs it, and prints the memory in use as it went.
"""

import json
import sys
from functools import partial
from pathlib import Path

import psutil

from benchmarks.measuring import Figure, growth, medians, module, peak_mb, run

# The allocator alone moves the memory in use by this much.
_NOISE_MB = 2.0


def night(size):
    hours = size.of(12, 2)
    usages = medians(1, small=partial(_run, hours / 10), large=partial(_run, hours))
    whole, seen = usages["large"], json.loads(usages["large"].output)
    yield Figure(
        f"{hours} simulated hours at 1000 samples a second ({seen['samples'] / 1e6:.0f} million), peak memory",
        f"{whole.peak_mb:.0f} MB, with judging and sealing",
        "Under 250 MB",
        whole.peak_mb < 250,
    )
    yield Figure(
        "The same, peak memory in the first hour and until the last sample",
        f"{seen['first_hour_mb']:.1f} and {seen['last_sample_mb']:.1f} MB",
        f"No growth, to within {_NOISE_MB:g} MB",
        seen["last_sample_mb"] <= seen["first_hour_mb"] + _NOISE_MB,
    )
    yield growth(f"One test, from {hours / 10:g} hours to {hours}", **usages)


def _run(hours, folder):
    return run(*module("night"), hours, folder)


def main(hours, folder):
    import h5py

    from tas_bench import scenario
    from tas_bench._observers.terminal import terminal_observer
    from tests.campaign import device_of, run_on, simulated

    seen = {}

    @scenario
    def long_night(test):
        for _ in range(round(hours * 10)):
            test.request_maximum()
            test.hold(360)
            seen["last_sample_mb"] = peak_mb(psutil.Process())
            if test.elapsed_s < 3700:
                seen["first_hour_mb"] = seen["last_sample_mb"]

    with simulated(device_of("lte2-a1-body"), changes={"run": {"aperture_s": 0.001}}) as bench:
        (test,) = run_on(bench, folder, scenarios=[long_night], observers=[terminal_observer()]).tests
    assert test.verdict == "pass", test.reasons
    with h5py.File(folder / test.file) as file:
        seen["samples"] = len(file["conducted/A1/power_w"])
    assert seen["samples"] >= hours * 3_600_000
    print(json.dumps(seen))


if __name__ == "__main__":
    main(float(sys.argv[1]), Path(sys.argv[2]))
