"""A file is judged by the rules that it stores, whatever this release would choose."""

import json

import numpy as np
import pytest

from tas_bench import InputError
from tas_bench._criteria.judge import judge
from tas_bench._model.record import Header
from tas_bench._model.thresholds import Thresholds
from tas_bench._storage.attempt_reader import open_attempt
from tas_bench._storage.attempt_writer import AttemptWriter
from tas_bench._storage.upgrading import upgraded_header
from tests.bench.criteria.made_up import finished, row

FORMAT_1 = {
    "gap_factor": 5, "gapless_gap_factor": 1.5, "most_missing_share": 0.05, "least_level_margin_db": 0.5,
    "low_request_share": 0.1, "low_step_s": 20, "silent_share": 0.01, "silence_noise_sigmas": 3,
    "longest_trusted_mute_s": 3, "event_slack_s": 2, "slowest_rise_s": 10, "below_zero_share": 0.001,
    "below_zero_s": 10, "stuck_above_share": 0.001, "wrong_port_share": 0.1, "smallest_step_db": 0.1,
    "followed_share": 0.5, "burst_noise_sigmas": 4, "latest_after_burst_s": 30, "low_level_widens": False,
}  # fmt: skip


def stored(path, **changes):
    """A burst of 100 s at 1.5 times the limit, and a gap of 10 s."""
    time_s = np.delete(np.arange(800.0), range(400, 410))
    attempt = finished([row("a")], 1.0, {})
    writer = AttemptWriter(path, attempt.header.model_copy(update=changes), lambda: 0.0)
    for event in attempt.events:
        writer.add_event(event)
    writer.add_samples(0, time_s, np.where(time_s < 100, 0.15, 0.05))
    writer.close()
    return path


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "pass"),
        ({"windows_s": {"a": 100.0}}, "fail"),
        ({"thresholds": Thresholds(most_missing_share=0.01)}, "invalid"),
    ],
)
def test_the_same_samples_get_the_verdict_of_their_own_file(tmp_path, changes, verdict):
    with open_attempt(stored(tmp_path / "a.h5", **changes)) as attempt:
        assert judge(attempt).verdict == verdict


@pytest.mark.parametrize("changes", [{"windows_s": {}}, {"windows_s": {"a": 0.0}}, {"radios": ()}])
def test_a_header_that_lacks_a_rule_is_damaged_and_gets_no_default(tmp_path, changes):
    with pytest.raises(InputError, match="is damaged"), open_attempt(stored(tmp_path / "a.h5", **changes)):
        pass


def test_format_1_keeps_the_figures_that_were_constants_then():
    new = {"procedure", "course", "windows_s", "radios", "thresholds"}
    header = Header.model_validate(
        upgraded_header(json.loads(finished([row("a")], 1.0, {}).header.model_dump_json(exclude=new)), 1)
    )
    assert (header.procedure, header.windows_s, len(header.radios)) == ("spr-004", {"a": 360}, 1)
    assert header.thresholds.model_dump(include=set(FORMAT_1)) == FORMAT_1
