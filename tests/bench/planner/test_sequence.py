import math

import numpy as np
import pytest

from tas_bench._cli.main import main
from tas_bench._scenario.sequence import draw_sequence


def in_dbm(power_w):
    return 10 * np.log10(np.asarray(power_w) * 1000)


def test_the_requests_follow_equations_7_and_8():
    power_w, duration_s = np.concatenate([draw_sequence(0.1, 0.01, seed) for seed in range(200)]).T
    for below_db in (2, 5, 10, 15):
        x = (below_db + 0.25) / 10
        assert np.mean(in_dbm(power_w) < 20 - below_db - 0.1) == pytest.approx(math.exp(-((x / 0.8) ** 2)), abs=0.01)
    shares = [np.mean(duration_s == whole_s) for whole_s in range(2, 7)]
    assert shares == pytest.approx([1 / 8, 1 / 4, 1 / 4, 1 / 4, 1 / 8], abs=0.01)
    assert abs(np.corrcoef(power_w, duration_s)[0, 1]) < 0.02


@pytest.mark.parametrize("max_dbm, limit_dbm", [(23, 20), (21.78, 21), (20.97, 3), (23, 26), (-3, -6)])
def test_requests_are_on_the_grid_between_the_floor_and_the_maximum(max_dbm, limit_dbm):
    p_max_w = 10 ** (max_dbm / 10) / 1000
    power_w = np.array(draw_sequence(p_max_w, 10 ** (limit_dbm / 10) / 1000, 1))[:, 0]
    assert len(power_w) == 150
    assert min(1e-3, p_max_w) <= power_w.min() <= power_w.max() <= p_max_w
    half_decibels = 2 * in_dbm(power_w[power_w < p_max_w])
    assert half_decibels == pytest.approx(np.rint(half_decibels))


def test_the_command_tells_its_seed_and_that_seed_repeats_it(capsys):
    words = ["sequence", "--limit", "100mW", "--max", "23dBm"]
    assert main(words) == 0
    first = capsys.readouterr()
    assert first.out.splitlines()[0] == "p_req_dbm,t_req_s"
    assert len(first.out.splitlines()) == 151
    main([*words, "--seed", first.err.split()[-1]])
    assert capsys.readouterr().out == first.out
    main(words)
    assert capsys.readouterr().out != first.out


@pytest.mark.parametrize(
    "words", ["--limit 20 --max 23dBm", "--limit 23dBm --max 20dBm", "--limit 1W --max 2W --seed -1"]
)
def test_bad_options_exit_with_2(words, capsys):
    assert main(["sequence", *words.split()]) == 2
    assert capsys.readouterr().out == ""
