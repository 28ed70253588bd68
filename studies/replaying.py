"""Whether a procedure fails a faulty algorithm, without running the tests in which its fault changes nothing.

Each simulated test has a bench of its own, and a seed repeats it exactly. So if the faulty algorithm answers every
request of a test as a compliant one did, that test would run and end as it did then.
"""

import math
import tempfile
from functools import partial
from pathlib import Path

import tas_bench
from tas_bench._campaign.choosing import Selection
from tas_bench._campaign.options import RunOptions
from tas_bench._campaign.runs import start_run
from tas_bench._model.progress import RunObserver
from tas_bench._procedures.finding import find_procedure


class Baseline:
    """The conducted tests of a procedure, run once on a compliant algorithm."""

    def __init__(self, make_sound, device, procedure, seed):
        self._device, self._procedure, self._seed = device, procedure, seed
        self._lives, self.results = {}, {}
        for test in tas_bench.plan(device, procedure=procedure, bench="sim"):
            if test.measurement == "conducted":
                lives = self._lives[test.id] = []
                self.results[test.id] = self._run(test.id, partial(_Recorded, make_sound, lives))

    def worst_result(self, make_faulty):
        """That of a test which fails, or else the worst of all. The tests in which the fault acts soonest run first."""
        acts_at_s = {name: min(life.differs_at_s(make_faulty) for life in lives) for name, lives in self._lives.items()}
        results = dict(self.results)
        for name in sorted((name for name in results if acts_at_s[name] < math.inf), key=acts_at_s.get):
            stopper = _Stopper()
            results[name] = self._run(name, partial(_Stoppable, make_faulty, stopper), stopper)
            if results[name].verdict == "fail":
                break
        return worst_of(results.values())

    def _run(self, test_id, algorithm, *observers):
        with tempfile.TemporaryDirectory() as folder:
            [result] = start_run(
                self._device, "sim", Path(folder), Selection(test_ids=[test_id]), RunOptions(observers=observers),
                procedure=find_procedure(self._procedure), seed=self._seed, algorithm=algorithm,
            ).tests  # fmt: skip
        return result


def worst_of(results):
    return max(results, key=lambda test: (test.verdict == "fail", test.verdict != "pass", test.max_ratio or 0))


class _Recorded:
    """An algorithm from one power-up, with all that it was asked and all that it answered."""

    def __init__(self, make, lives):
        self._algorithm, self._calls = make(), []
        self.period_s = self._algorithm.period_s
        lives.append(self)

    def transmit(self, now_s, requests):
        answer = self._algorithm.transmit(now_s, requests)
        self._calls.append((now_s, requests, answer))
        return answer

    def differs_at_s(self, make_other):
        other = make_other()
        if other.period_s != self.period_s:
            return 0.0
        differences = (now_s for now_s, requests, answer in self._calls if other.transmit(now_s, requests) != answer)
        return next(differences, math.inf)


class _Stopper(RunObserver):
    has_failed = False

    def reading(self, reading):
        self.has_failed |= reading.failed


class _Stoppable:
    """An algorithm that ends its test once a failure is proven. The verdict is still the judge's."""

    def __init__(self, make, stopper):
        self._algorithm, self._stopper = make(), stopper
        self.period_s = self._algorithm.period_s

    def transmit(self, now_s, requests):
        if self._stopper.has_failed:
            raise RuntimeError("the study has seen enough")
        return self._algorithm.transmit(now_s, requests)
