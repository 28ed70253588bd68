"""The report's drawing of a chart, read back from its paths and its pixels."""

import io
import re
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tas_bench._plot import Mark, chart_of_trace, svg_paths
from tas_bench._plot.chart import Axis, Text
from tas_bench._plot.fonts import Fonts, width_pt
from tas_bench._plot.to_svg import Svg, ticks
from tas_bench._report.typesetting import plots_as_png
from tests.bench.plot.test_figure import plot_with


def words_in(svg):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).findall("{*}text")]


def test_a_single_high_sample_is_drawn_at_its_time_and_height():
    chart = chart_of_trace(plot_with())
    (png,) = plots_as_png([Svg(chart)], Fonts(), 300)
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("L"))
    (panel,) = chart.panels

    def shade(time_s, power_mw):
        across_in = panel.place.left + panel.place.width * time_s / 800
        up_in = panel.place.bottom + panel.place.height * power_mw / panel.y.high
        return pixels[round(300 * (chart.height_in - up_in)), round(300 * across_in)]

    assert shade(123.4, 298) < 160
    assert shade(123.4, 305) == shade(127, 290) == shade(120, 290) == 255


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-2, 2)), min_size=1, max_size=20))
def test_a_path_passes_through_every_point(moves):
    points = np.cumsum(moves, axis=0)
    numbers = np.array(re.findall(r"-?\d+", svg_paths.line(*points.T.astype(float))), int)
    corners = np.cumsum(numbers.reshape(-1, 2), axis=0)
    for point in points:
        ways = [(np.hypot(*(point - a)) + np.hypot(*(point - b)), np.hypot(*(a - b))) for a, b in pairwise(corners)]
        assert any(through == pytest.approx(direct) for through, direct in ways)


def test_a_line_is_broken_where_nothing_is_known():
    assert svg_paths.line(np.arange(5.0), np.array([1, 2, np.nan, 4, 4])) == "M0 1l1 1M3 4l1 0"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1e-9, 1e7), st.integers(4, 10))
def test_ticks_say_their_own_values(high, most):
    found = ticks(Axis(0, high), most)
    assert 2 <= len(found) <= most + 1
    assert [float(label) for label in found.values()] == pytest.approx(list(found), rel=1e-6, abs=0)


def test_words_stay_words():
    name = '</text><script>&"é" \x07\udcff'
    words = words_in(Svg(chart_of_trace(plot_with(title=name, marks=(Mark(5, name),)))).markup())
    assert words.count('</text><script>&"é" \\x07?') == 2


def test_forty_markers_are_numbered_apart_and_listed_in_a_key():
    marks = [Mark(20 * n - 10, f"Step {n}: a silence of {n} s", is_marker=True) for n in range(1, 41)]
    chart = chart_of_trace(plot_with(marks=(*marks, *(Mark(n, "Dropped connection") for n in range(300)))))
    top_in = chart.panels[0].place.bottom + chart.panels[0].place.height
    numbers = [item for item in chart.items if isinstance(item, Text) and item.text.isdigit() and item.y > top_in]
    assert [each.text for each in numbers] == [str(n) for n in range(1, 41)]
    assert all(a.x + width_pt(a.text, a.size_pt) / 72 < b.x or a.y != b.y for a, b in pairwise(numbers))
    assert "40|790 s|a silence of 40 s" in "|".join(words_in(Svg(chart).markup()))
