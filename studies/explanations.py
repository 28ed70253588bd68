"""`python -m studies.explanations`: each broken phone's account of its failure, against what it really sent."""

import sys

import numpy as np

from studies.harness import PROXIMITY_TEST, WitnessedBench, device_from_file
from studies.matrix import MEANT_FOR, PROXIMITY
from tas_bench._model import record

_GRID_S, _WINDOW_S = 0.05, 360


class _Witness(WitnessedBench):
    """Keeps the phone's own power over its limit, and the times at which the bench acted."""

    def attempt_started(self, test, attempt, run_left_s):
        super().attempt_started(test, attempt, run_left_s)
        self.acts = {"the drop": [], "the switch": [], "the request": []}

    def event(self, event):
        super().event(event)
        nouns = {record.DropStarted: "the drop", record.SwitchStarted: "the switch", record.Requested: "the request"}
        if type(event) in nouns:
            self.acts[nouns[type(event)]].append(event.time_s)
        if isinstance(event, record.RecordingStopped):
            edges_s = np.arange(*self.recordings_s[-1], _GRID_S)
            with self.world:
                means = self.world.phone.emissions.means
                self.ratios = means(edges_s, lambda row: 1 / self._true_limit_w(row))
                self.of_maximum = means(edges_s, lambda row: 1 / row.p_max_nom_w)


def account_and_untruths(phone):
    proximity = MEANT_FOR[phone] == PROXIMITY
    with _Witness(device_from_file() if proximity else None, algorithm=phone, seed=1) as bench:
        [outcome] = bench.run(test_ids=[PROXIMITY_TEST if proximity else MEANT_FOR[phone]])
    [finding] = [each for each in outcome.test.findings if each.code == "first-over-limit"]
    said, count = finding.numbers, round(_WINDOW_S / _GRID_S)
    sums = np.concatenate([np.zeros(count), np.cumsum(bench.ratios)])
    means = (sums[count:] - sums[:-count]) / count

    def at(time_s):
        return round(time_s / _GRID_S)

    crossing = at(said["time_s"])
    claims = {
        "the first crossing": abs(means[crossing] - 1) < 0.01 and means[:crossing].max() < 1.01,
        "the power before it": abs(bench.ratios[at(said["since_s"]) : crossing].mean() / said["power_ratio"] - 1)
        < 0.02,
        "the event": "event_s" not in said
        or any(
            f"s after {noun}" in finding.text and any(abs(time_s - said["event_s"]) < 0.5 for time_s in times_s)
            for noun, times_s in bench.acts.items()
        ),
    }
    if "full_power_s" in said:
        rise, end = at(said["full_power_s"]), at(said["full_power_s"] + said["full_power_lasted_s"])
        claims["full power"] = bench.of_maximum[rise + at(0.5) : end - at(0.5)].min(initial=1) > 0.8
        claims["its start"] = rise < at(1) or bench.of_maximum[rise - at(1) : rise + 1].min() < 0.9
        claims["the mean then"] = abs(means[rise] - said["mean_at_full_power"]) < 0.01
    if "went on through" in finding.text:
        claims["full power"] = bench.of_maximum[at(said["event_s"] - 1) : at(said["event_s"] + 2)].mean() > 0.8
    return finding.text, [claim for claim, is_true in claims.items() if not is_true]


def main():
    wrong = 0
    for phone in MEANT_FOR:
        text, untruths = account_and_untruths(phone)
        print(f"{phone}: {text}", *(f"  UNTRUE: {each}" for each in untruths), sep="\n")
        wrong += bool(untruths)
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
