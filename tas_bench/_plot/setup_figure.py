"""Block diagrams of a bench, like Figure 2 of SPR-004. All coordinates are inches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tas_bench._model.bench import Bench, Loss
from tas_bench._model.record import Header
from tas_bench._plot.chart import FAINT, INK, Align, Box, Chart, Line, Pen, Place, Text
from tas_bench._plot.fitting import wrapped

_PT, _LINE_IN, _COLUMNS_PER_IN, _PORT_IN = 7.0, 0.12, 15, 0.85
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

    @property
    def far_end(self) -> tuple[str, list[str]]:
        """What the device is connected to, as a title and the instruments' names."""
        boxes, points = (self.by_role.get(role, []) for role in ("base-station", "access-point"))
        return ("Call box" if not points else "Call box or access point" if boxes else "Access point"), boxes + points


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


def _sheet(height_in: float, simulated: bool) -> Chart:
    chart = Chart(height_in)
    if simulated:
        chart.mark_simulated()
    return chart


def _box(chart: Chart, place: _Place, title: str, names: Sequence[str] = (), fill: str = "#eef2f7") -> None:
    left, bottom, width, height = place
    chart.items.append(Box(Place(*place), fill, Pen(INK, 0.7)))
    columns = int(width * _COLUMNS_PER_IN)
    lines = wrapped(title, columns + 4)
    room = max((int(height / _LINE_IN) - len(lines)) // max(len(names), 1), 1)
    lines += [line for name in names for line in wrapped(name, columns, room)]
    _label(chart, left + width / 2, bottom + height / 2, "\n".join(lines))


def _label(chart: Chart, x: float, y: float, text: str, align: Align = "center") -> None:
    """Centred on the height `y`."""
    lines = text.splitlines()
    first_y = y + _LINE_IN * (len(lines) - 1) / 2 - 0.033
    chart.items += [Text(x, first_y - _LINE_IN * number, line, _PT, align) for number, line in enumerate(lines)]


def _wire(chart: Chart, *points: tuple[float, float], control: bool = False) -> None:
    """Beneath the boxes."""
    pen = Pen(FAINT, 0.7, (3, 2)) if control else Pen(INK, 1.3)
    chart.items.insert(0, Line([x for x, _ in points], [y for _, y in points], pen))


def _computer(chart: Chart, *links: tuple[float, float]) -> None:
    _box(chart, (0.1, 0.05, 6.8, 0.24), "Computer with tas-bench (dashed: control and data)", fill="#ffffff")
    for x, y in links:
        _wire(chart, (x, 0.29), (x, y), control=True)


def draw_conducted_setup(sketch: Sketch) -> Chart:
    tall_in = _PORT_IN * max(len(sketch.ports), 1)
    chart = _sheet(tall_in + 0.8, sketch.simulated)
    _box(chart, (0.1, 0.5, 0.8, tall_in), "Device under test")
    _box(chart, (5.6, 0.5, 1.3, tall_in), *sketch.far_end)
    far_end = "the far end" if "access-point" in sketch.by_role else "the call box"
    for index, port in enumerate(reversed(sketch.ports)):
        y = 0.5 + _PORT_IN * index + 0.64
        _wire(chart, (0.9, y), (5.6, y))
        lines = wrapped(port.antenna, 13, 4)
        _label(chart, 1.38, y - 0.04 - 0.06 * len(lines), "\n".join(lines))
        _box(chart, (1.86, y - 0.15, 0.66, 0.3), "Coupler or splitter", fill="#ffffff")
        _label(chart, 4.05, y + 0.09, f"{port.to_base_station} from the port to {far_end}")
        _wire(chart, (2.19, y), (2.19, y - 0.38), (3.2, y - 0.38))
        _label(chart, 2.68, y - 0.48, port.to_sensor)
        _box(chart, (3.2, y - 0.6, 2.1, 0.44), port.sharing, [port.sensor])
        _wire(chart, (5.3, y - 0.38), (5.45, y - 0.38), control=True)
    _computer(chart, (0.5, 0.5), (5.45, tall_in - 0.09), (6.25, 0.5))
    return chart


def draw_sar_setup(sketch: Sketch) -> Chart:
    roles = sketch.by_role
    chart = _sheet(2.4, sketch.simulated)
    _box(chart, (0.1, 0.5, 1.3, 0.9), *sketch.far_end)
    _wire(chart, (1.4, 0.62), (1.9, 0.62), (1.9, 0.95), (1.8, 1.1), (2.0, 1.1), (1.9, 0.95))
    _label(chart, 1.9, 1.22, "Link antenna")
    angles = np.radians(np.linspace(-20, 20, 9))
    for radius in (0.25, 0.4, 0.55):
        chart.items.append(Line(1.95 + radius * np.cos(angles), 0.9 + radius * np.sin(angles), Pen(FAINT, 0.7)))
    _box(chart, (2.9, 0.68, 1.4, 0.24), "Device under test")
    _box(chart, (2.7, 1.0, 1.8, 0.45), "", fill="#d5e3f2")
    _label(chart, 2.76, 1.22, "Phantom\nand liquid", "left")
    chart.items.append(Line((3.6, 3.6), (1.85, 1.04), Pen(INK, 2)))
    _label(chart, 3.68, 1.6, "Probe", "left")
    if external := roles.get("external-sar"):
        _box(chart, (2.5, 1.85, 2.2, 0.48), "External SAR system", external)
    else:
        _box(chart, (2.5, 1.85, 2.2, 0.48), "Probe robot", roles.get("robot", ()))
        _wire(chart, (3.6, 1.74), (5.2, 1.74))
        _box(chart, (5.2, 1.2, 1.7, 0.7), "Probe read-out", roles.get("probe", ()))
        _wire(chart, (6.05, 0.29), (6.05, 1.2), control=True)
    _wire(chart, (4.7, 2.09), (4.95, 2.09), control=True)
    _computer(chart, (0.75, 0.5), (3.6, 0.68), (4.95, 2.09))
    return chart
