import io
import logging
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from PIL import Image

from tas_bench._base.errors import InputError
from tas_bench._criteria.steps import Scale, normalised
from tas_bench._model.record import Ruling
from tas_bench._plot import Mark, Thinner, TracePlot, draw_trace, fonts, save_figure
from tas_bench._plot.fitting import shortened, wrapped
from tas_bench._plot.to_figure import render
from tas_bench._plot.trace_plot import describe_ratio
from tests.bench.plot.made_font import FAMILY, write_font

RESULT = Ruling(verdict="pass", max_ratio=0.8, max_at_s=500.0)


def plot_with(second_limit=0.1, **fields):
    """800 s at 0.8 of the limit, with one spike and one gap."""
    ratio, limit = np.full(8000, 0.8), np.repeat([0.1, second_limit], 4000)
    ratio[1234], ratio[6000:6050] = 3.0, np.nan
    thinner = Thinner()
    steps = normalised(np.arange(8001) / 10, ratio, Scale(1.0, 2.0), 0.1, 0.5)
    thinner.add_steps(steps, np.minimum(np.arange(8000) / 3600, 1) * 0.8, limit, 0.25, 0.2)
    return TracePlot(**{"title": "A test", "trace": thinner.thinned(), "result": RESULT, **fields})


def lines_of(figure):
    return {line.get_label(): line for axes in figure.axes for line in axes.lines if line.get_label()[0] != "_"}


def highest(figure):
    return [np.nanmax(line.get_ydata()) for line in lines_of(figure).values()]


def words_of(figure):
    return " ".join(text.get_text() for text in [*figure.texts, *figure.legends[0].texts])


def test_a_plot_has_the_items_of_annex_b_and_shows_a_single_high_sample():
    figure = draw_trace(plot_with(simulated=True))
    # Instantaneous, requested, P_max, P_limit, the rolling mean and its maximum.
    assert highest(figure) == pytest.approx([300, 200, 250, 100, 80, 80])
    assert figure.axes[0].get_ylim()[1] > 300
    for words in ("Not normalised", "80.0 mW (19.03 dBm) at 500 s: 0.8000 of 100.0 mW", "SIMULATED", "Gap"):
        assert words in words_of(figure)


def test_a_changing_limit_is_normalised():
    figure = draw_trace(plot_with(0.05))
    assert highest(figure)[-2:] == pytest.approx([0.8, 0.8])
    assert "Lower panel normalised" in words_of(figure)
    assert "SIMULATED" not in words_of(figure)


def test_sar_is_scaled_by_equation_5():
    figure = draw_trace(plot_with(is_sar=True, ps_sar_w_per_kg=1.2, limit_nom_w=0.1))
    assert highest(figure) == pytest.approx([3.6, 2.4, 3.0, 1.2, 0.96, 0.96])
    assert "Maximum TAS 0.960 W/kg" in words_of(figure)


def test_lines_differ_in_greyscale():
    for one, other in combinations(list(lines_of(draw_trace(plot_with())).values())[:-1], 2):
        greys = [np.dot(to_rgb(line.get_color()), (0.299, 0.587, 0.114)) for line in (one, other)]
        assert one._unscaled_dash_pattern != other._unscaled_dash_pattern or abs(greys[0] - greys[1]) > 0.4


def test_names_are_drawn_as_typed_and_labels_neither_overlap_nor_leave_the_figure():
    name = '$\\nonsense{$ <b>"é"'
    marks = tuple(Mark(time_s, f"{name} {time_s}") for time_s in (100, 101, 102, 103, 400, 799))
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        figure = draw_trace(plot_with(0.05, title=f"{name} " * 6, marks=marks, simulated=True))
        assert Image.open(io.BytesIO(render(figure, "png"))).convert("RGB").getpixel((1, 1)) == (255, 255, 255)
    title = figure.texts[0]
    assert title.get_text().startswith(name)
    renderer = FigureCanvasAgg(figure).get_renderer()
    labels = [*figure.texts, figure.legends[0], figure.axes[1].xaxis.label]
    boxes = [label.get_tightbbox(renderer).padded(-1.5) for label in labels]
    assert all(mark.text in words_of(figure) for mark in marks)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_name_that_is_too_long_keeps_both_its_ends():
    assert shortened("Switch to " + "x" * 50 + "_ANT1", 28) == "Switch to xxxx…xxxxxxxx_ANT1"
    assert wrapped("Upper antenna number 12", 13, 1) == ["Upper …er 12"]


def test_a_plot_uses_a_font_of_the_system_and_names_the_characters_that_none_has(tmp_path, monkeypatch, caplog):
    face = fonts.find_font(write_font(tmp_path / "few.ttf", "手"))
    monkeypatch.setattr(fonts, "_installed", lambda: [face])
    figure = draw_trace(plot_with(title="é手机"))
    assert figure.texts[0].get_fontfamily() == ["DejaVu Sans", FAMILY]
    assert caplog.record_tuples == [("tas_bench", logging.WARNING, fonts.fonts_for("机").warning)]
    save_figure(figure, tmp_path / "plot.png")


@pytest.mark.parametrize(("ratio", "text"), [(0.75, "0.7500"), (1.0, "1.0000"), (1.000002, "1.000002")])
def test_a_ratio_over_the_limit_never_reads_as_one(ratio, text):
    assert describe_ratio(ratio) == text


def test_an_empty_trace_is_saved_and_an_unknown_ending_is_refused(tmp_path):
    result = Ruling(verdict="invalid", max_ratio=None)
    figure = draw_trace(replace(plot_with(), trace=Thinner().thinned(), result=result))
    save_figure(figure, tmp_path / "plot.SVG")
    assert "No samples were recorded" in (tmp_path / "plot.SVG").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"must end in \.png"):
        save_figure(figure, tmp_path / "plot.txt")
