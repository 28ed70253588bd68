"""Runs tests on the simulated bench, and sets each verdict beside what the simulated phone really sent."""

import json
import math
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tas_bench._inputs.device import load_device
from tas_bench._model import record
from tas_bench._model.device import Simultaneous
from tas_bench._model.progress import RunObserver
from tas_bench._model.summary import TestSummary
from tas_bench._procedures.fcc import FCC
from tas_bench._procedures.spr004 import SPR_004
from tas_bench._procedures.spr004.extended import SPR_004_EXTENDED
from tas_simulators.bench import SimulatedBench
from tests.campaign import EXAMPLES, example, run_on
from tests.planning import KINDS

EVERY_KIND = (*KINDS, "window-edge")
PROXIMITY_TEST = "state_lte2-a1-head_lte2-a1-body"
PROCEDURES = {"spr-004": SPR_004, "fcc": FCC}
WIFI_PROCEDURES = {"spr-004-extended": SPR_004_EXTENDED, "fcc": FCC}
_GRID_S = 0.02
# A truth this near to 1 agrees with either verdict: a SAR reference is itself a noisy reading.
_NOISE = {"conducted": 0.002, "sar": 0.01}
# A lifelike phone may be hotter or colder while that reference is taken than in the test.
_LIFELIKE_NOISE = _NOISE | {"sar": 0.045}


@cache
def device_from_file():
    return load_device(Path(__file__).with_name("device.toml"))


@cache
def phone_with_pairs():
    return load_device(EXAMPLES / "phone.toml")


@cache
def laptop_with_modem():
    """The Wi-Fi laptop with an LTE row, and groups of two and of four radios."""
    laptop = load_device(EXAMPLES / "wifi-laptop.toml")
    modem = example("phone").configuration("lte2-a1-body").model_copy(update={"name": "lte2-a1-lap", "state": "lap"})
    groups = [("wifi5-main-lap",), ("wifi5-main-lap", "wifi2-main-lap", "bt-aux-lap")]
    return laptop.model_copy(
        update={
            "configurations": (modem, *laptop.configurations),
            "tas": laptop.tas.model_copy(update={"radios": ("cellular", "wifi", "bluetooth")}),
            "simultaneous": tuple(Simultaneous(configurations=(modem.name, *names)) for names in groups),
        }
    )


@dataclass(frozen=True)
class Outcome:
    test: TestSummary
    true_ratios: tuple[float, ...]
    """One for each attempt."""
    lifelike: bool = False

    @property
    def is_wrong(self):
        """Whether any attempt passed a phone that overspent, or failed one that did not."""
        noise = (_LIFELIKE_NOISE if self.lifelike else _NOISE)[self.test.measurement]
        return any(
            (attempt.verdict == "pass" and truth > 1 + noise) or (attempt.verdict == "fail" and truth < 1 - noise)
            for attempt, truth in zip(self.test.attempts, self.true_ratios, strict=True)
        )

    def __str__(self):
        attempts = zip(self.test.attempts, self.true_ratios, strict=True)
        lines = (f"\n    {each.verdict} (truth {truth:.4f}) {' '.join(each.reasons)}" for each, truth in attempts)
        return self.test.id + "".join(lines)


class WitnessedBench(SimulatedBench, RunObserver):
    """Works out each attempt's true ratio from the phone's emissions, with no code of the criteria."""

    def __init__(self, device=None, procedure="spr-004", **options):
        super().__init__(device or example("phone"), **options)
        self.procedure, self.lifelike = procedure, options.get("lifelike", False)
        self.true_ratios = {}
        self.recordings_s = []
        """When each began and ended, on the bench's clock."""
        self.traffic = []
        self._recording_s = None

    def run(self, *kinds, test_ids=(), measurement=None, keep_traffic=False):
        if any(name.startswith("window-edge") for name in test_ids):
            kinds = (*kinds, "window-edge")
        with tempfile.TemporaryDirectory() as folder:
            summary = run_on(
                self,
                Path(folder),
                *kinds,
                measurement=measurement,
                test_ids=test_ids,
                seed=self.world.seed,
                procedure=(PROCEDURES | WIFI_PROCEDURES)[self.procedure],
                observers=[self],
            )
            if keep_traffic:
                lines = Path(folder, "traffic.jsonl").read_text(encoding="utf-8").splitlines()
                self.traffic = list(map(json.loads, lines))
        return [Outcome(test, tuple(self.true_ratios[test.id]), self.lifelike) for test in summary.tests]

    def recording_started(self, test_id, attempt):
        self._recording_s = self.clock.now_s()
        self.time_faults(test_id, attempt)

    def time_faults(self, test_id, attempt):
        super().recording_started(test_id, attempt)

    def attempt_started(self, test, attempt, run_left_s):
        self._test, self._recording_s = test, None
        self.true_ratios.setdefault(test.id, []).append(0.0)

    def event(self, event):
        if isinstance(event, record.RecordingStopped) and self._recording_s is not None:
            self.recordings_s.append((self._recording_s, self.clock.now_s()))
            self.true_ratios[self._test.id][-1] = self._true_ratio(*self.recordings_s[-1])

    def _true_ratio(self, start_s, end_s):
        edges_s = start_s + _GRID_S * np.arange(max(math.floor((end_s - start_s) / _GRID_S), 1) + 1)
        exposures = {}
        for row in self.world.device.configurations:
            if (sent_w := self.true_power_w(row, edges_s)).any():
                count = round(self._true_window_s(row) / _GRID_S)
                sums = np.concatenate([np.zeros(count), np.cumsum(sent_w / self._true_limit_w(row))])
                budget = row.name if self._test.budget == "separate" else "shared"
                exposures[budget] = exposures.get(budget, 0.0) + (sums[count:] - sums[:-count]) / count
        return float(max((exposure.max() for exposure in exposures.values()), default=0.0))

    def true_power_w(self, row, edges_s):
        """Of a MIMO configuration, the chain that sent the most."""
        with self.world:
            chains = self.world.phone.rows_by_chain(row)
            return max((self.world.phone.emissions.means(edges_s, chain.__eq__) for chain in chains), key=np.sum)

    def _true_window_s(self, row):
        if self.procedure != "fcc":
            return 360
        return 30 if (row.technology, row.band) == ("WIFI", "6") else 100 if row.frequency_mhz < 3000 else 60

    def _true_limit_w(self, row):
        device, limit_w = self.world.device, row.p_limit_nom_w
        if self._test.measurement == "sar":
            return limit_w * 10 ** (row.tolerance_db * (self.procedure == "fcc") / 10)
        first, last = (device.configuration(self._test.configurations[index]) for index in (0, -1))
        trigger = device.states.get(last.state)
        if row == first and first.state != last.state and trigger and trigger.worst_case_sar_w_per_kg:
            limit_w = min(limit_w, row.p_max_nom_w * last.ps_sar_w_per_kg / trigger.worst_case_sar_w_per_kg)
        return limit_w * 10 ** (row.tolerance_db / 10)


def outcomes_of(phone, *kinds, test_ids=(), device=None, seed=1, measurement=None, **options):
    with WitnessedBench(device, algorithm=phone, seed=seed, **options) as bench:
        return bench.run(*kinds, test_ids=test_ids, measurement=measurement)


def proximity_outcome(phone, seed=1, **options):
    [outcome] = outcomes_of(phone, test_ids=[PROXIMITY_TEST], device=device_from_file(), seed=seed, **options)
    return outcome
