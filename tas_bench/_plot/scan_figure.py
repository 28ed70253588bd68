"""An area scan, with the place where the test was measured."""

import numpy as np
from matplotlib.figure import Figure

from tas_bench._base.wording import counted
from tas_bench._model.record import SarScan
from tas_bench._plot import canvas


def draw_scan(scan: SarScan, simulated: bool) -> Figure:
    (xs_mm, across), (ys_mm, up) = (np.unique(mm, return_inverse=True) for mm in (scan.x_mm, scan.y_mm))
    readings = np.full((len(ys_mm), len(xs_mm)), np.nan)
    readings[up, across] = scan.point_sar_w_per_kg
    lines = [f"{counted(len(scan.x_mm), 'point')} at z = {scan.z_mm:g} mm, in the robot's coordinates"]
    lines += [f"The area was enlarged {counted(scan.enlargements, 'time')}"] if scan.enlargements else []
    with canvas.styled():
        figure = Figure(figsize=(canvas.WIDTH_IN, 2.0))
        axes = canvas.add_axes(figure, 0.58, 0.36, 1.9, 1.56)
        mesh = axes.pcolormesh(xs_mm, ys_mm, readings, shading="nearest", cmap="Blues", vmin=0)
        axes.set(aspect="equal", ylabel="y (mm)")
        axes.set_xlabel("x (mm)", labelpad=1)
        figure.colorbar(mesh, cax=canvas.add_axes(figure, 2.58, 0.36, 0.1, 1.56), label="Point SAR (W/kg)")
        for index, (x_mm, y_mm, point_sar) in enumerate(scan.peaks):
            name = "Other peak" if index else "Test point"
            label = f"{name}: {point_sar:.3f} W/kg at x = {x_mm:.1f} mm, y = {y_mm:.1f} mm"
            axes.plot(
                x_mm, y_mm, "o" if index else "P", color=canvas.INK, markerfacecolor="white", mew=0.7, label=label
            )
        figure.legend(loc="center left", bbox_to_anchor=(0.48, 0.5), title="\n".join(lines), alignment="left")
        if simulated:
            canvas.mark_simulated(figure)
    return figure
