"""Tells each meter that has ranges how much power can reach it."""

import contextlib
from collections.abc import Iterator

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio
from tas_bench._bench.equipment import Equipment
from tas_bench._model.bench import Bench
from tas_bench._model.device import Configuration, Device
from tas_bench._model.roles import RangedMeter

# The envelope's peak over a burst's mean, with room to spare: for 8PSK, and for OFDM and WCDMA.
_GSM_CREST_DB, _CREST_DB = 4.0, 10.0


def sensor_paths(bench: Bench, device: Device) -> Iterator[tuple[Configuration, str, float]]:
    """Each row that reaches a sensor, with that meter's name and the loss to it in dB."""
    for row in device.configurations:
        for port in filter(None, map(bench.ports.get, row.antennas)):
            with contextlib.suppress(InputError):  # With no loss for its frequency, the plan refuses the row.
                sensor = port.sensor_at(row.frequency_mhz)
                yield row, sensor.meter, sensor.meter_loss_db.at_db(row.frequency_mhz)


def announce_peaks(equipment: Equipment, device: Device) -> None:
    peaks_w: dict[str, float] = {}
    for row, name, loss_db in sensor_paths(equipment.bench, device):
        crest_db = _GSM_CREST_DB if row.technology == "GSM" else _CREST_DB
        peak_w = row.p_max_nom_w / row.duty_cycle * db_to_ratio(row.tolerance_db + crest_db - loss_db)
        peaks_w[name] = max(peaks_w.get(name, 0.0), peak_w)
    for name, peak_w in peaks_w.items():
        if isinstance(meter := equipment.meters[name], RangedMeter):
            meter.expect_peak(peak_w)
