"""Tells each meter that has ranges how much power can reach it."""

import contextlib

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio
from tas_bench._bench.equipment import Equipment
from tas_bench._model.device import Device
from tas_bench._model.roles import RangedMeter

# The envelope's peak over a burst's mean, with room to spare: for 8PSK, and for OFDM and WCDMA.
_GSM_CREST_DB, _CREST_DB = 4.0, 10.0


def announce_peaks(equipment: Equipment, device: Device) -> None:
    peaks_w: dict[str, float] = {}
    for row in device.configurations:
        if port := equipment.bench.ports.get(row.antenna):
            with contextlib.suppress(InputError):  # With no loss for its frequency, the plan refuses the row.
                crest_db = _GSM_CREST_DB if row.technology == "GSM" else _CREST_DB
                sensor = port.sensor_at(row.frequency_mhz)
                gain = db_to_ratio(row.tolerance_db + crest_db - sensor.meter_loss_db.at_db(row.frequency_mhz))
                peaks_w[sensor.meter] = max(peaks_w.get(sensor.meter, 0.0), row.p_max_nom_w / row.duty_cycle * gain)
    for name, peak_w in peaks_w.items():
        if isinstance(meter := equipment.meters[name], RangedMeter):
            meter.expect_peak(peak_w)
