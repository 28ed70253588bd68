"""Recording beside its peers. `recorders` holds the recorders."""

import json
import statistics
import sys

from benchmarks.environments import python_of
from benchmarks.measuring import Figure, module, run, scratch

_PEERS = (("qcodes", "QCoDeS", 1), ("h5py", "bare h5py", 0.4), ("tuned", "bare h5py, tuned as our writer is", None))


def recording(size):
    samples, names = size.of(10_000_000, 1_000_000), ["tas-bench", *(name for name, _, _ in _PEERS)]
    for block in (100, 1000):
        rounds = [{name: _rate(name, samples, block) for name in names} for _ in range(size.rounds)]
        rates = {name: statistics.median(each[name] for each in rounds) / 1e6 for name in names}
        work = f"Recording {samples / 1e6:g} million samples in blocks of {block}"
        yield Figure(work, f"{rates['tas-bench']:.1f} million a second")
        for peer, title, least in _PEERS:
            shares = [each["tas-bench"] / each[peer] for each in rounds]
            yield Figure(
                f"The same, beside {title}",
                f"{', '.join(f'{share:.0%}' for share in shares)} of its {rates[peer]:.1f} million a second",
                f"{least:.0%} or more in each round" if least else "",
                min(shares) >= least if least else None,
            )


def _rate(recorder, samples, block):
    python = python_of("qcodes") if recorder == "qcodes" else sys.executable
    with scratch() as folder:
        return (
            samples / json.loads(run(*module("recorders", python), recorder, samples, block, folder).output)["wall_s"]
        )
