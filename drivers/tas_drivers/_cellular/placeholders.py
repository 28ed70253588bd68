"""The values that a template may hold, and the check of a template before any instrument is touched."""

import string
from collections.abc import Mapping

from tas_bench.driver import Configuration, w_to_dbm
from tas_drivers._cellular.channels import bandwidth_mhz_of, channel_of, lte_allocation

Values = Mapping[str, str | int | float]

_NR_BANDWIDTHS_MHZ = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)
# An example of each, of the type that it will have.
_OF_EVERY_CALL: Values = {
    "band": 2, "duplex": "FDD", "uplink_channel": 1, "downlink_channel": 1, "uplink_mhz": 1.0, "loss_db": 1.0,
    "p_max_dbm": 33, "max_connector_dbm": 1.0, "connector_downlink_dbm": 1.0, "sim_key": "0",
}  # fmt: skip
_OF_TECHNOLOGY: Mapping[str, Values] = {
    "LTE": {"bandwidth_mhz": 1.0, "resource_blocks": 1},
    "NR": {"bandwidth_mhz": 1.0, "resource_blocks": 1},
}
_OF_POWER: Values = {"power_dbm": 1.0, "connector_dbm": 1.0}


def examples(technology: str, action: str) -> Values:
    known = {**_OF_EVERY_CALL, **_OF_TECHNOLOGY.get(technology, {})}
    if action == "power":
        known |= {**_OF_POWER, **({"pcl": 1} if technology == "GSM" else {})}
    return known


def names_in(template: str) -> set[str]:
    return {name for _, name, _, _ in string.Formatter().parse(template) if name is not None}


def check_template(template: str, known: Values) -> None:
    if unknown := names_in(template) - set(known):
        listed = ", ".join(f"{{{name}}}" for name in known) or "none"
        raise ValueError(f"{{{min(unknown)}}} is not a placeholder here; there is {listed}")
    try:
        template.format(**known)
    except (KeyError, IndexError, AttributeError, TypeError) as error:
        raise ValueError(f"a format is wrong: {error}") from None


def radio_values(row: Configuration) -> Values:
    """Raises `Unsupported` for a row that has no such channel."""
    channel = channel_of(row)
    values: dict[str, str | int | float] = {
        "band": int(row.band.removeprefix("n")),
        "duplex": row.duplex,
        "uplink_channel": channel.uplink,
        "downlink_channel": channel.downlink,
        "uplink_mhz": channel.uplink_mhz,
    }
    if row.technology == "LTE":
        values["bandwidth_mhz"], values["resource_blocks"] = lte_allocation(row)
    elif row.technology == "NR":
        values["bandwidth_mhz"] = bandwidth_mhz_of(row, _NR_BANDWIDTHS_MHZ, 20 if row.duplex == "TDD" else 10)
        values["resource_blocks"] = row.resource_blocks or 12
    return values


def max_burst_dbm(row: Configuration) -> float:
    return w_to_dbm(row.p_max_nom_w / row.duty_cycle)
