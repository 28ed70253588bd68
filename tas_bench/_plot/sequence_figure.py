"""P_req against time, as in Figure 3 of SPR-004."""

from collections.abc import Sequence

import numpy as np

from tas_bench._base.units import w_to_dbm
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import SequenceDrawn
from tas_bench._plot.chart import INK, LIMIT_PEN, MAXIMUM_PEN, Axis, Chart, Label, Line, Panel, Pen, Place


def draw_sequence(sequence: SequenceDrawn, made_w: Sequence[float], row: Configuration, simulated: bool) -> Chart:
    """A chart of the random requests. `made_w` holds the requests really made, if they differ."""
    edges_s = np.cumsum([0.0, *sequence.t_req_s])
    powers_w = (*sequence.p_req_w, *made_w, row.p_max_nom_w, row.p_limit_nom_w)
    request = Axis(w_to_dbm(min(powers_w)) - 1, w_to_dbm(max(powers_w)) + 1, "Request (dBm)")
    panel = Panel(Place(0.58, 0.34, 5.4, 1.1), Axis(0, edges_s[-1], "Time (s)"), request)
    for steps_w, pen, label in (
        (made_w, Pen("#b0b0b0", 1.6), Label("Made")),
        (sequence.p_req_w, Pen(INK, 0.7), Label("P", "req")),
    ):
        if steps_w:
            times_s = edges_s[: len(steps_w) + 1].repeat(2)[1:-1]
            panel.items.append(Line(times_s, np.repeat([w_to_dbm(each) for each in steps_w], 2), pen, label))
    panel.add_level(w_to_dbm(row.p_max_nom_w), MAXIMUM_PEN, Label("P", "max,nom"))
    panel.add_level(w_to_dbm(row.p_limit_nom_w), LIMIT_PEN, Label("P", "limit,nom"))
    chart = Chart(1.5, [panel], legend_at=(6.5, 0.34), legend_rows=len(panel.items))
    if simulated:
        chart.mark_simulated()
    return chart
