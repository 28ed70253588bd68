"""On a link of Wi-Fi or Bluetooth: the airtime, the traffic that arrives, and the floor under the signal."""

from tas_bench._base.units import w_to_dbm
from tas_bench._check.findings import Findings
from tas_bench._model.device import Configuration
from tas_bench._model.record import LoadCurve
from tas_bench._model.thresholds import CURRENT_THRESHOLDS

_MORE_AIR = "Offer a higher rate, lower the link's data rate, or correct the table's duty cycle."
# The table's duty cycle gives the frame-averaged limit, so an airtime over it makes that limit too low.
_MOST_AIRTIME_SHARE = 1.12


def report_loads(row: Configuration, curve: LoadCurve, findings: Findings) -> None:
    """What a test's level check would find, with TAS off."""
    _report_airtime(row, curve, findings)
    if curve.flows is not None:
        text = f"{curve.flows[-1]:.0%} of the full load arrives"
        if curve.flows[-1] > 0:
            findings.add("ok", "traffic", row.name, text)
        else:
            findings.add(
                "failed", "traffic", row.name, text, "Check the cable to the access point, and its attenuator."
            )
    floor_w = max(sum(curve.floors_w.values()), 1e-12)
    share = floor_w / row.p_limit_nom_w
    text = f"with no traffic the sensors read {w_to_dbm(floor_w):.1f} dBm, which is {share:.2%} of the limit"
    if share <= CURRENT_THRESHOLDS.most_leakage_share:
        findings.add("ok", "floor", row.name, text)
    else:
        findings.add("failed", "floor", row.name, text, "Attenuate the access point's signal.")


def _report_airtime(row: Configuration, curve: LoadCurve, findings: Findings) -> None:
    if curve.burst_w is None:
        findings.add("skipped", "airtime", row.name, "its sensor is too slow to see the packets")
        return
    text = (
        f"bursts of {w_to_dbm(curve.burst_w):.2f} dBm fill {curve.airtime_share * row.duty_cycle:.0%} of the time at "
        f"full load, and the table says {row.duty_cycle:.0%}"
    )
    if curve.airtime_share < CURRENT_THRESHOLDS.least_load_share:
        findings.add("failed", "airtime", row.name, f"{text}, so no test at full load can be valid", _MORE_AIR)
    elif curve.airtime_share > _MOST_AIRTIME_SHARE:
        findings.add("warning", "airtime", row.name, text, "Give the highest duty cycle that the radio reaches.")
    else:
        findings.add("ok", "airtime", row.name, text)
