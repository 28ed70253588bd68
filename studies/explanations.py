"""`python -m studies.explanations`: each broken phone's account of its failure, against what it really sent."""

import sys

import numpy as np

from studies import matrix, wifi, windows_and_radios
from studies.harness import PROXIMITY_TEST, WitnessedBench, device_from_file, laptop_with_modem, phone_with_pairs
from tas_bench._model import record

PHONES = (*matrix.MEANT_FOR, *windows_and_radios.MEANT_FOR, *wifi.MEANT_FOR)
_GRID_S = 0.05
_NOUNS = {record.DropStarted: "the drop", record.SwitchStarted: "the switch", record.Requested: "the request"}


def _at(time_s):
    return round(time_s / _GRID_S)


def _rolling(values, window_s):
    sums = np.concatenate([np.zeros(count := _at(window_s)), np.cumsum(values)])
    return (sums[count:] - sums[:-count]) / count


class _Witness(WitnessedBench):
    """Keeps what the phone itself sent in each configuration, and the times at which the bench acted."""

    def attempt_started(self, test, attempt, run_left_s):
        super().attempt_started(test, attempt, run_left_s)
        self.acts = []

    def event(self, event):
        super().event(event)
        if type(event) in _NOUNS:
            self.acts.append(event)
        if isinstance(event, record.RecordingStopped):
            edges_s = np.arange(*self.recordings_s[-1], _GRID_S)
            rows = dict.fromkeys(map(self.world.device.configuration, self._test.configurations))
            self.sent_w = {row: self.true_power_w(row, edges_s) for row in rows}
            ratios = {row: sent_w / self._true_limit_w(row) for row, sent_w in self.sent_w.items()}
            self.ratios = sum(ratios.values())
            self.means = sum(_rolling(each, self._true_window_s(row)) for row, each in ratios.items())

    def share_of_maximum(self, radio):
        """Over half a second, since Wi-Fi sends in packets."""
        rows = list(self.sent_w)
        return _rolling(
            sum(self.sent_w[row] / row.p_max_nom_w for row in ([rows[radio]] if self._test.budget else rows)), 0.5
        )


def _case(phone):
    """The device, the procedure and the test that are meant for it."""
    if phone in wifi.MEANT_FOR:
        return laptop_with_modem(), "fcc", wifi.id_of_test(wifi.MEANT_FOR[phone][0], "fcc")
    if phone in windows_and_radios.MEANT_FOR:
        return phone_with_pairs(), *windows_and_radios.COLUMNS[windows_and_radios.MEANT_FOR[phone]]
    if matrix.MEANT_FOR[phone] == matrix.PROXIMITY:
        return device_from_file(), "spr-004", PROXIMITY_TEST
    return None, "spr-004", matrix.MEANT_FOR[phone]


def account_and_untruths(phone):
    device, procedure, test_id = _case(phone)
    with _Witness(device, procedure, algorithm=phone, seed=1) as bench:
        [outcome] = bench.run(test_ids=[test_id])
    [finding] = [each for each in outcome.test.findings if each.code == "first-over-limit"]
    said, means = finding.numbers, bench.means
    crossing = _at(said["time_s"])
    power_ratio = bench.ratios[_at(said["since_s"]) : crossing].mean()
    claims = {
        "the first crossing": abs(means[crossing] - 1) < 0.01 and means[:crossing].max() < 1.01,
        "the power before it": abs(power_ratio / said["power_ratio"] - 1) < 0.02,
    }
    if "event_s" in said:
        acts = (each for each in bench.acts if f"s after {_NOUNS[type(each)]}" in finding.text)
        act = min(acts, key=lambda each: abs(each.time_s - said["event_s"]))
        claims["the event"] = abs(act.time_s - said["event_s"]) < 0.5
        share = bench.share_of_maximum(act.radio)
        if "full_power_s" in said:
            rise, end = _at(said["full_power_s"]), _at(said["full_power_s"] + said["full_power_lasted_s"])
            claims["full power"] = share[rise + _at(0.5) : end].min(initial=1) > 0.8
            claims["its start"] = rise < _at(1) or share[rise - _at(1) : rise + 1].min() < 0.9
            # The power rose at some moment of the half second before.
            before = means[max(rise - _at(0.5), 0) : rise + 1]
            claims["the mean then"] = before.min() - 0.005 < said["mean_at_full_power"] < before.max() + 0.005
        if "went on through" in finding.text:
            claims["full power"] = share[_at(act.time_s - 0.5) : _at(act.time_s + 2)].mean() > 0.8
    return finding.text, [claim for claim, is_true in claims.items() if not is_true]


def main():
    wrong = 0
    for phone in PHONES:
        text, untruths = account_and_untruths(phone)
        print(f"{phone}: {text}", *(f"  UNTRUE: {each}" for each in untruths), sep="\n")
        wrong += bool(untruths)
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
