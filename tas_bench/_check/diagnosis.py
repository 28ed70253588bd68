"""From measured powers to the likely cause. No I/O.

At maximum power the phone ignores the call box, so an error there lies between the port and the sensor. In the closed
loop the phone makes up for any loss on the way to the call box, so only what the two paths do not share remains.
"""

import math

from tas_bench._measuring.loads import burst_w
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Floats

# Closed-loop power control holds the level at the call box to about 1 dB.
STEP_TOLERANCE_DB = 1.5
_AGREEING_DB = 1.0


def is_closed_loop(row: Configuration) -> bool:
    return row.radio == "cellular" and row.technology != "GSM"


def _more_or_less(error_db: float) -> str:
    return f"{abs(error_db):.1f} dB {'more' if error_db < 0 else 'less'} loss than the bench file says"


def level_cause(row: Configuration, level_error_db: float, step_error_db: float) -> tuple[str, str]:
    """The cause of a wrong maximum, and the remedy. Errors are measured over expected, or NaN if unknown."""
    port, loss = f"[ports.{row.antenna}]", _more_or_less(level_error_db)
    if not math.isfinite(step_error_db) or not is_closed_loop(row):
        return (
            f"the path from port {row.antenna} to its sensor has {loss}, or the table's maximum is wrong",
            f"Measure that path, and correct meter_loss_db in {port}.",
        )
    if abs(step_error_db - level_error_db) <= min(_AGREEING_DB, abs(step_error_db)):
        unless = ", unless the duty cycle is wrong" if row.duty_cycle < 1 else ""
        return (
            f"the power steps have the same error, so the sensor's branch has {loss}{unless}",
            f"Measure from port {row.antenna} to its sensor, and correct meter_loss_db in {port}.",
        )
    if abs(step_error_db) <= _AGREEING_DB:
        return (
            f"the power steps are right, so the cable that the sensor shares with the call box has {loss}, "
            "unless the device's maximum is not the table's",
            f"Measure the cable at port {row.antenna}, and correct both losses in {port}. If the cable is good, check "
            "the table, and that TAS really goes off.",
        )
    return (
        f"the power steps are wrong by {step_error_db:+.1f} dB, so more than one loss is wrong",
        f"Measure both paths from port {row.antenna}, and correct {port}.",
    )


def step_cause(row: Configuration, errors_db: list[float], level_is_right: bool | None) -> tuple[str, str]:
    port, error_db = f"[ports.{row.antenna}]", sum(errors_db) / len(errors_db)
    if not max(errors_db) - min(errors_db) <= STEP_TOLERANCE_DB:
        return "the device does not follow the requests", "Check the call box's power control, and its input range."
    if level_is_right and is_closed_loop(row):
        return (
            f"the maximum is right, so the call box's branch has {_more_or_less(-error_db)}",
            f"Measure from port {row.antenna} to the call box, and correct base_station_loss_db in {port}.",
        )
    if level_is_right is False:
        return "the level is wrong too", "See the level check of this configuration."
    return "a loss is wrong, or the device is inaccurate", f"Measure both paths, and correct {port}."


def duty_cycle_of(power_w: Floats) -> float:
    """The mean over the level of the bursts, from samples much shorter than a burst."""
    return float(power_w.mean() / burst_w(power_w))
