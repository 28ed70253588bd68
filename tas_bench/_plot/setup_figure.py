"""Block diagrams of a bench, like Figure 2 of SPR-004. All coordinates are inches."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle

from tas_bench._model.bench import Bench, Loss
from tas_bench._model.record import Header
from tas_bench._plot import canvas

_PT, _COLUMNS_PER_IN, _PORT_IN = 7.0, 15, 0.85
_Place = tuple[float, float, float, float]
"""Left, bottom, width and height."""


@dataclass(frozen=True)
class _Port:
    antenna: str
    sensor: str
    to_sensor: str
    to_base_station: str
    sharing: str


@dataclass(frozen=True)
class Sketch:
    """The labels of a drawing. Benches that would look the same compare equal."""

    by_role: dict[str, list[str]]
    ports: tuple[_Port, ...]
    simulated: bool


def sketch_of(bench: Bench, headers: Sequence[Header], simulated: bool) -> Sketch:
    """Of the instruments and ports that these attempts used."""
    used = sorted((item for header in headers for item in header.instruments), key=lambda item: item.identity.model)
    names = {item.name: f"{item.name} ({item.identity.model or item.driver})" for item in used}
    by_role: dict[str, list[str]] = {}
    for name, role in sorted({(item.name, item.role) for item in used}):
        by_role.setdefault(role, []).append(names[name])
    antennas = {antenna for header in headers for channel in header.channels for antenna in channel.antennas}
    ports = {antenna: port for antenna, port in bench.ports.items() if antenna in antennas} or bench.ports
    if headers and all(header.test.measurement == "sar" for header in headers):
        ports = {}
    meters = [port.meters for port in ports.values()]
    sharing = "through the combiner" if bench.combiner else "recabled between ports"
    return Sketch(
        by_role,
        tuple(
            _Port(
                antenna,
                ", ".join(names.get(meter, meter) for meter in port.meters),
                _span(*(sensor.meter_loss_db for sensor in port.all_sensors)),
                _span(port.base_station_loss_db, *port.base_station_losses_db.values()),
                f"Shared sensor, {sharing}"
                if meters.count(port.meters) > 1
                else "Filtered sensors"
                if port.sensors
                else "Power sensor",
            )
            for antenna, port in ports.items()
        ),
        simulated,
    )


def _span(*losses: Loss) -> str:
    values_db = [value for loss in losses for value in ([db for _, db in loss.points] or [loss.fixed_db or 0.0])]
    return " to ".join(dict.fromkeys(f"{value_db:.1f}" for value_db in (min(values_db), max(values_db)))) + " dB"


def _sheet(height_in: float, simulated: bool) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(canvas.WIDTH_IN, height_in))
    axes = canvas.add_axes(figure, 0, 0, canvas.WIDTH_IN, height_in)
    axes.set(xlim=(0, canvas.WIDTH_IN), ylim=(0, height_in))
    axes.set_axis_off()
    if simulated:
        canvas.mark_simulated(figure)
    return figure, axes


def _box(axes: Axes, place: _Place, title: str, names: Sequence[str] = (), fill: str = "#eef2f7") -> None:
    left, bottom, width, height = place
    axes.add_patch(Rectangle((left, bottom), width, height, facecolor=fill, edgecolor=canvas.INK, lw=0.7, zorder=3))
    columns = int(width * _COLUMNS_PER_IN)
    lines = canvas.wrapped(title, columns + 4)
    room = max((int(height / 0.12) - len(lines)) // max(len(names), 1), 1)
    lines += [line for name in names for line in canvas.wrapped(name, columns, room)]
    _label(axes, left + width / 2, bottom + height / 2, "\n".join(lines))


def _label(axes: Axes, x: float, y: float, text: str, align: str = "center") -> None:
    axes.text(x, y, ha=align, va="center", zorder=4, **canvas.as_typed(text, _PT))


def _wire(axes: Axes, *points: tuple[float, float], control: bool = False) -> None:
    style = {"color": canvas.FAINT, "lw": 0.7, "ls": (0, (3, 2))} if control else {"color": canvas.INK, "lw": 1.3}
    axes.plot(*zip(*points, strict=True), **style)  # type: ignore[arg-type]


def _computer(axes: Axes, *links: tuple[float, float]) -> None:
    _box(axes, (0.1, 0.05, 6.8, 0.24), "Computer with tas-bench (dashed: control and data)", fill="white")
    for x, y in links:
        _wire(axes, (x, 0.29), (x, y), control=True)


def draw_conducted_setup(sketch: Sketch) -> Figure:
    tall_in = _PORT_IN * max(len(sketch.ports), 1)
    with canvas.styled():
        figure, axes = _sheet(tall_in + 0.8, sketch.simulated)
        _box(axes, (0.1, 0.5, 0.8, tall_in), "Device under test")
        _box(axes, (5.6, 0.5, 1.3, tall_in), "Base station simulator", sketch.by_role.get("base-station", ()))
        for index, port in enumerate(reversed(sketch.ports)):
            y = 0.5 + _PORT_IN * index + 0.64
            _wire(axes, (0.9, y), (5.6, y))
            lines = canvas.wrapped(port.antenna, 13, 4)
            _label(axes, 1.38, y - 0.04 - 0.06 * len(lines), "\n".join(lines))
            _box(axes, (1.86, y - 0.15, 0.66, 0.3), "Coupler or splitter", fill="white")
            _label(axes, 4.05, y + 0.09, f"{port.to_base_station} from the port to the base station")
            _wire(axes, (2.19, y), (2.19, y - 0.38), (3.2, y - 0.38))
            _label(axes, 2.68, y - 0.48, port.to_sensor)
            _box(axes, (3.2, y - 0.6, 2.1, 0.44), port.sharing, [port.sensor])
            _wire(axes, (5.3, y - 0.38), (5.45, y - 0.38), control=True)
        _computer(axes, (0.5, 0.5), (5.45, tall_in - 0.09), (6.25, 0.5))
    return figure


def draw_sar_setup(sketch: Sketch) -> Figure:
    roles = sketch.by_role
    with canvas.styled():
        figure, axes = _sheet(2.4, sketch.simulated)
        _box(axes, (0.1, 0.5, 1.3, 0.9), "Base station simulator", roles.get("base-station", ()))
        _wire(axes, (1.4, 0.62), (1.9, 0.62), (1.9, 0.95), (1.8, 1.1), (2.0, 1.1), (1.9, 0.95))
        _label(axes, 1.9, 1.22, "Link antenna")
        for size in (0.5, 0.8, 1.1):
            axes.add_patch(Arc((1.95, 0.9), size, size, theta1=-20, theta2=20, color=canvas.FAINT, linewidth=0.7))
        _box(axes, (2.9, 0.68, 1.4, 0.24), "Device under test")
        _box(axes, (2.7, 1.0, 1.8, 0.45), "", fill="#d5e3f2")
        _label(axes, 2.76, 1.22, "Phantom\nand liquid", "left")
        axes.plot([3.6, 3.6], [1.85, 1.06], color=canvas.INK, linewidth=2, marker="v", markevery=[1], ms=3, zorder=5)
        _label(axes, 3.68, 1.6, "Probe", "left")
        if external := roles.get("external-sar"):
            _box(axes, (2.5, 1.85, 2.2, 0.48), "External SAR system", external)
        else:
            _box(axes, (2.5, 1.85, 2.2, 0.48), "Probe robot", roles.get("robot", ()))
            _wire(axes, (3.6, 1.74), (5.2, 1.74))
            _box(axes, (5.2, 1.2, 1.7, 0.7), "Probe read-out", roles.get("probe", ()))
            _wire(axes, (6.05, 0.29), (6.05, 1.2), control=True)
        _wire(axes, (4.7, 2.09), (4.95, 2.09), control=True)
        _computer(axes, (0.75, 0.5), (3.6, 0.68), (4.95, 2.09))
    return figure
