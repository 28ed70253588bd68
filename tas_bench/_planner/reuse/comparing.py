"""A variant beside its reference model, row by row (6.3.1)."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass

from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.parameters import describe_parameters, describe_value
from tas_bench._model.validated import LEVEL_UNITS, chain_of, levels_of

_SIGNAL = (
    "technology", "band", "duplex", "modulation", "antenna", "state",
    "frequency_mhz", "bandwidth_mhz", "resource_blocks",
)  # fmt: skip
_EXPOSURE = ("ps_sar_w_per_kg", "sar_mass_g", "sar_target_w_per_kg", "position", "separation_mm")
NOT_GIVEN = "not given"
Facts = dict[str, str]


def _shown(value: str | float | None) -> str:
    return NOT_GIVEN if value is None else describe_value(value)


def _output_power(row: Configuration) -> Facts:
    levels = {
        name: f"{round(value, 2):g} {LEVEL_UNITS[name]}" for name, value in levels_of(row).items() if name != "gap"
    }
    return {key: _shown(getattr(row, key)) for key in _SIGNAL} | levels


def _exposure(row: Configuration) -> Facts:
    return {key: _shown(getattr(row, key)) for key in _EXPOSURE}


def _implementation(device: Device) -> Facts:
    sets = [each.name for each in device.parameter_sets]
    parameters = [dict(sorted(device.parameters_under(name or None).items())) for name in sets or [""]]
    triggers = (
        f"{state}: {each.trigger}" + (f", {each.worst_case_sar_w_per_kg:g} W/kg" if each.by_proximity else "")
        for state, each in sorted(device.states.items())
    )
    pairs = sorted(f"{' + '.join(pair.configurations)} ({pair.budget})" for pair in device.simultaneous)
    return {
        "Chipset": _shown(device.tas.chipset),
        "TAS version": _shown(device.tas.version),
        "TAS parameters": "; ".join(filter(None, map(describe_parameters, parameters))) or NOT_GIVEN,
        "Longest pause (s)": _shown(device.tas.longest_pause_s),
        "Triggers of the states": "; ".join(triggers) or NOT_GIVEN,
        "Simultaneous transmission": "; ".join(pairs) or "none",
    }


def _changes(theirs: Facts, ours: Facts) -> list[str]:
    return [f"{key} is {ours[key]}, and {theirs[key]} in the reference" for key in ours if ours[key] != theirs[key]]


@dataclass(frozen=True)
class ComparedRow:
    reference: Configuration | None
    variant: Configuration | None

    @property
    def name(self) -> str:
        return next(row.name for row in (self.variant, self.reference) if row)

    @property
    def power_changes(self) -> list[str]:
        """Against condition c of 6.3.1."""
        if self.reference is None or self.variant is None:
            return [f"only the {'variant' if self.variant else 'reference'} has it"]
        return _changes(_output_power(self.reference), _output_power(self.variant))

    @property
    def exposure_changes(self) -> list[str]:
        return _changes(_exposure(self.reference), _exposure(self.variant)) if self.reference and self.variant else []


class Comparison:
    def __init__(self, reference: Device, variant: Device) -> None:
        self.rows = list(_paired(reference, variant))
        theirs, ours = self.implementations = _implementation(reference), _implementation(variant)
        self.unknown = [key for key in ("Chipset", "TAS version") if theirs[key] == ours[key] == NOT_GIVEN]
        # A variant has its own model and HVIN by nature, but other firmware may hold another algorithm.
        if reference.identity.fvin != variant.identity.fvin:
            theirs["FVIN"], ours["FVIN"] = _shown(reference.identity.fvin), _shown(variant.identity.fvin)

    @property
    def differences(self) -> list[str]:
        by_row = ((row.name, [*row.power_changes, *row.exposure_changes]) for row in self.rows)
        return [
            *(f"{change}." for change in _changes(*self.implementations)),
            *(f"{key} is given for neither device, so it may differ." for key in self.unknown),
            *(f"{name}: {'; '.join(changes)}." for name, changes in by_row if changes),
        ]

    @property
    def number(self) -> str:
        """It changes with every value that is compared, so an answer of ISED cannot outlive what they were shown."""
        rows = sorted(
            json.dumps(
                [row and [*_output_power(row).values(), *_exposure(row).values()] for row in vars(each).values()]
            )
            for each in self.rows
        )
        content = json.dumps([rows, [list(each.values()) for each in self.implementations]])
        return hashlib.sha256(content.encode()).hexdigest()[:12]


def _paired(reference: Device, variant: Device) -> Iterator[ComparedRow]:
    """The rows of both devices, paired by name, and the rest by transmit chain and state."""
    left = {row.name: row for row in reference.configurations}
    named = {row.name: left.pop(row.name) for row in variant.configurations if row.name in left}
    for row in variant.configurations:
        alike = (other for other in left.values() if (chain_of(other), other.state) == (chain_of(row), row.state))
        other = named.get(row.name) or next(alike, None)
        if other:
            left.pop(other.name, None)
        yield ComparedRow(other, row)
    yield from (ComparedRow(row, None) for row in left.values())
