"""Recording beside its peers. `recorders` holds the recorders."""

import importlib.util
import json
from functools import partial

from tests.benchmarks.measuring import Figure, Usage, medians, module, run

_PEERS = (("qcodes", "QCoDeS", 1), ("h5py", "bare h5py", 0.4), ("tuned", "bare h5py, tuned as our writer is", None))


def recording(size):
    samples = size.of(10_000_000, 1_000_000)
    recorders = ["tas-bench", "h5py", "tuned", *(["qcodes"] if importlib.util.find_spec("qcodes") else [])]
    for block in (100, 1000):
        usages = medians(size.rounds, **{name: partial(_record, name, samples, block) for name in recorders})
        rates = {name: samples / usage.wall_s / 1e6 for name, usage in usages.items()}
        work = f"Recording {samples / 1e6:g} million samples in blocks of {block}"
        yield Figure(work, f"{rates['tas-bench']:.1f} million a second")
        for peer, title, least in _PEERS:
            work, target = f"The same, beside {title}", f"{least:.0%} or more" if least else ""
            if peer not in rates:
                yield Figure(work, f"not measured: {peer} is not installed", target)
                continue
            share, cpu_share = rates["tas-bench"] / rates[peer], usages[peer].cpu_s / usages["tas-bench"].cpu_s
            measured = f"{share:.0%} of its {rates[peer]:.1f} million a second ({cpu_share:.0%} by CPU time)"
            yield Figure(work, measured, target, share >= least if least else None)


def _record(recorder, samples, block, folder):
    return Usage(**json.loads(run(*module("recorders"), recorder, samples, block, folder).output))
