import numpy as np
import pytest

from tas_bench import InputError
from tas_bench._inputs.loss import read_loss
from tas_bench._inputs.series import read_series
from tests.bench.inputs.saving import each_form, save

POINTS = ((700, 10.25), (1880.5, 11.125), (2600, 12.5))


@each_form
def test_a_loss_table_in_each_form(tmp_path, form):
    assert read_loss(save(tmp_path, [("Frequency (MHz)", "Loss (dB)"), *POINTS], form)).points == POINTS


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "f/GHz\tS21 (dB)\n0,7\t-10,250\n1,8805\t-11,125\n2,600\t-12,500\n"),
        ("a.csv", "Freq,Loss\n2600 MHz,12.5 dB\n700 MHz,10.25 dB\n1.8805 GHz,11.125 dB\n"),
        ("a.s2p", "! cable\n# MHz S DB R 50\n" + "".join(f"{f} -30 0 {-db} 0 -1 0 -30 0\n" for f, db in POINTS)),
    ],
)
def test_other_ways_to_give_a_loss(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert np.allclose(read_loss(tmp_path / name).points, POINTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Frequency,Loss (dB)\n700,10\n", "each with its unit"),
        ("Frequency (MHz),Loss (dB)\n700,-10\n", "row 2: a loss of -10 dB is a gain"),
        ("Frequency (MHz),Loss (dB)\n700,10\n800,\n", "row 3: the loss is missing"),
        ("Frequency (MHz),Loss (dB)\n700,10\n700,11\n", "row 3: 700 MHz is repeated"),
    ],
)
def test_a_wrong_loss_table_is_refused_by_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_loss(tmp_path / "a.csv").at_db(750)


@each_form
def test_a_sar_export_in_each_form(tmp_path, form):
    rows = [("Time (ms)", "SAR (mW/g)"), (0, 1.125), (500, "NAN"), (1000, 1.375), (1500, 1.625)]
    series = read_series(save(tmp_path, rows, form))
    np.testing.assert_array_equal([series.time_s, series.values], [[0, 0.5, 1, 1.5], [1.125, np.nan, 1.375, 1.625]])
