"""P_req against time, as in Figure 3 of SPR-004."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from tas_bench._base.units import w_to_dbm
from tas_bench._model.device import Configuration
from tas_bench._model.record import SequenceDrawn
from tas_bench._plot import canvas


def draw_sequence(sequence: SequenceDrawn, made_w: Sequence[float], row: Configuration, simulated: bool) -> Figure:
    """`made_w` holds the requests really made, if they differ."""
    edges_s = np.cumsum([0.0, *sequence.t_req_s])
    with canvas.styled():
        figure = Figure(figsize=(canvas.WIDTH_IN, 1.5))
        axes = canvas.add_axes(figure, 0.58, 0.34, 5.4, 1.1)
        if made_w:
            made_dbm = [w_to_dbm(power_w) for power_w in made_w]
            axes.stairs(made_dbm, edges_s[: len(made_w) + 1], baseline=None, color="#b0b0b0", lw=1.6, label="Made")
        wanted_dbm = [w_to_dbm(power_w) for power_w in sequence.p_req_w]
        axes.stairs(wanted_dbm, edges_s, baseline=None, color=canvas.INK, linewidth=0.7, label=r"$P_\mathrm{req}$")
        axes.axhline(w_to_dbm(row.p_max_nom_w), label=r"$P_\mathrm{max,nom}$", **canvas.MAXIMUM_LINE)
        axes.axhline(w_to_dbm(row.p_limit_nom_w), label=r"$P_\mathrm{limit,nom}$", **canvas.LIMIT_LINE)
        axes.set_xlim(0, edges_s[-1])
        axes.set_xlabel("Time (s)", labelpad=1)
        axes.set_ylabel("Request (dBm)")
        axes.locator_params("y", nbins=5)
        axes.grid(visible=True)
        axes.legend(loc="lower left", bbox_to_anchor=(1, -0.08), handlelength=2.8)
        if simulated:
            canvas.mark_simulated(figure)
    return figure
