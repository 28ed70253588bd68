"""The device under test: its table of configurations and what the device file adds."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from tas_bench._base.errors import InputError
from tas_bench._base.units import db_to_ratio, dbm_to_w
from tas_bench._base.wording import suggestion
from tas_bench._model.base import Budget, Measurement, Model
from tas_bench._model.configuration import Configuration, MimoPower, RadioKind, RowsByRadio
from tas_bench._model.parameters import RESERVE_MARGIN, Parameters, ParameterSet
from tas_bench._model.reference import Reference

UNDECLARED = "The device file does not list it under [tas] radios."
# A device may drop NR when it is left with under a quarter of what it needs. The rest is room for LTE's error.
_NR_SHARE = 0.35
USUAL_RESERVE_MARGIN_DB = 3.0


class DeviceIdentity(Model):
    """The device's identity, for the report (Annex B 1c)."""

    manufacturer: str | None = None
    """The device's maker."""
    model: str | None = None
    """Its model."""
    description: str | None = None
    """What the device is."""
    serial_number: str | None = None
    """The serial number of the tested unit."""
    ised_certification_number: str | None = None
    """Its certification number in Canada."""
    fcc_id: str | None = None
    """Its FCC ID, for the `fcc` procedure."""
    hvin: str | None = None
    """Hardware version identification number."""
    fvin: str | None = None
    """Firmware version identification number."""
    pmn: str | None = None
    """Product marketing name."""
    hmn: str | None = None
    """Host marketing name."""


class TasImplementation(Model):
    """The TAS algorithm, as its maker declares it (Annex B 1d and 2a)."""

    description: str | None = None
    """How the algorithm works."""
    chipset: str | None = None
    """The chipset that runs it."""
    version: str | None = None
    """The algorithm's version."""
    radios: tuple[RadioKind, ...] = Field(default=("cellular",), min_length=1)
    """What the algorithm manages: any of `cellular`, `wifi` and `bluetooth`. Rows of the others are not covered."""
    mimo_power: MimoPower = "each"
    """Whether the powers of a MIMO row, such as `A4+A5`, are for `each` chain, or their `total`."""
    parameters: Parameters = {}
    """Any other level or parameter that the algorithm uses."""
    longest_pause_s: float | None = Field(default=None, gt=0, le=60)
    """The algorithm may silence the transmitter for this long during a call, as its maker declares."""
    reserve_margin_db: float | None = Field(default=None, ge=0, le=30)
    """How far under P_limit the algorithm holds the power once its budget is spent. The FCC sequences use it."""

    @property
    def given_reserve_margin_db(self) -> float | None:
        """The declared reserve margin, which may also stand among the parameters."""
        listed = self.parameters.get(RESERVE_MARGIN)
        usable = listed if isinstance(listed, float) and 0 <= listed <= 30 else None
        return usable if self.reserve_margin_db is None else self.reserve_margin_db


class StateTrigger(Model):
    """How the device enters an operating state."""

    trigger: str
    """The mechanism, in your words. 'proximity' has a meaning: see `worst_case_sar_w_per_kg`."""
    description: str | None = None
    """What the state is for."""
    worst_case_sar_w_per_kg: float | None = Field(default=None, gt=0)
    """For a proximity sensor: the highest psSAR at P_max, with the user just beyond the triggering distance."""

    @property
    def by_proximity(self) -> bool:
        return "proximity" in self.trigger.lower()

    @model_validator(mode="after")
    def _proximity_has_its_exposure(self) -> Self:
        if self.by_proximity and self.worst_case_sar_w_per_kg is None:
            raise ValueError("a proximity trigger needs worst_case_sar_w_per_kg (SPR-004 6.2.4)")
        if not self.by_proximity and self.worst_case_sar_w_per_kg is not None:
            raise ValueError('worst_case_sar_w_per_kg applies only with trigger = "proximity"')
        return self


class Waivers(Model):
    """The lab's own justifications, quoted in Annex A."""

    antenna: str | None = None
    """6.2.3: evidence that antenna switching does not affect the algorithm. Needs equal limits and maxima."""
    modulation: str | None = None
    """6.2.8: words to add when every modulation has the same limit."""
    simultaneous_transmission: str | None = None
    """6.2.3: how simultaneous transmission is covered, beyond the pairs that `[[simultaneous]]` declares."""


class Pin(Model):
    """A choice that the user makes in the planner's place."""

    kind: str
    """The kind of test."""
    configurations: tuple[str, ...] = Field(min_length=1)
    """The names of its configurations, in order."""
    measurement: Measurement = "conducted"
    """How the test is measured."""
    reason: str | None = None
    """Why you chose these. The report quotes it."""


class NotCovered(Model):
    """A row of the device table that cannot be tested, by tas-bench or under the procedure."""

    radio: str
    """Such as 'Wi-Fi', 'Bluetooth' or 'Millimetre waves'."""
    technology: str
    """As typed, like the band and the antenna. Each is empty if the table does not give it."""
    band: str
    antenna: str
    row: str
    """Where it stands, such as 'row 12'."""
    why: str = "tas-bench cannot test it."


class UntestedRadio(NamedTuple):
    """A radio whose rows are not covered."""

    name: str
    bands: tuple[str, ...]
    """As they were typed."""
    why: str

    def __str__(self) -> str:
        return f"{self.name} ({', '.join(self.bands)})"


def untested_radios(rows: Iterable[NotCovered]) -> list[UntestedRadio]:
    typed: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        band = row.band if row.technology in row.band else f"{row.technology} {row.band}".strip()
        typed.setdefault((row.radio, row.why), {})[band] = None
    return [UntestedRadio(name, tuple(bands), why) for (name, why), bands in typed.items()]


class Simultaneous(Model):
    """Two to four radios that can send at the same time, as in EN-DC, or a call beside Wi-Fi."""

    configurations: tuple[str, ...] = Field(min_length=2, max_length=4)
    """A configuration for each radio. Of two cellular ones, the first is the primary carrier; beside NR, that is always
    the LTE configuration.
    """
    budget: Budget = "shared"
    """'shared' if their exposures add. 'separate' if they are in antenna groups that each have a budget."""
    total_power_dbm: float | None = Field(default=None, ge=10, le=40, strict=True)
    """In EN-DC, the burst power to which the device holds LTE and NR together (TS 38.101-3, 6.2B.4). The bench then
    asks LTE for less than that, so that NR is not silenced.
    """


def en_dc_bands(rows: Sequence[Configuration]) -> tuple[str, str] | None:
    """The bands of LTE and of NR, if these rows have both."""
    bands = {row.technology: row.band for row in rows}
    return (bands["LTE"], bands["NR"]) if {"LTE", "NR"} <= bands.keys() else None


class Device(Model):
    """A device table, with what its device file adds."""

    name: str
    configurations: tuple[Configuration, ...] = Field(min_length=1)
    identity: DeviceIdentity = DeviceIdentity()
    tas: TasImplementation = TasImplementation()
    states: dict[str, StateTrigger] = {}
    waivers: Waivers = Waivers()
    pins: tuple[Pin, ...] = ()
    simultaneous: tuple[Simultaneous, ...] = ()
    parameter_sets: tuple[ParameterSet, ...] = ()
    reference: Reference | None = None
    diagonal_cm: float | None = None
    measured_p_max_dbm: dict[str, float] = {}
    """By configuration: the tested unit's maximum, measured elsewhere, on the table's `power_basis`."""
    not_covered: tuple[NotCovered, ...] = ()
    sources: tuple[str, ...] = ()
    """The files that it was read from, as absolute paths."""
    warnings: tuple[str, ...] = ()
    """What the reader noticed, such as unknown columns."""

    def __repr__(self) -> str:
        names = [row.name for row in self.configurations]
        return f"<device {self.name}: {', '.join(names[:20])}{f' and {len(names) - 20} more' if names[20:] else ''}>"

    @property
    def antennas(self) -> tuple[str, ...]:
        """The antenna ports."""
        return tuple(dict.fromkeys(antenna for row in self.configurations for antenna in row.antennas))

    @property
    def antenna_choices(self) -> tuple[str, ...]:
        """What the device can be told to send on: a port, or the ports of a MIMO row."""
        return tuple(dict.fromkeys(row.antenna for row in self.configurations))

    def configuration(self, name: str) -> Configuration:
        """The configuration that has this name."""
        for row in self.configurations:
            if row.name == name:
                return row
        known = ", ".join(row.name for row in self.configurations[:20])
        raise InputError(f"{self.name} has no configuration {name!r}; it has {known}")

    def with_rows(self, rows: Sequence[Configuration]) -> "Device":
        """The device with only these rows, and with what remains of its groups of radios."""
        names, groups = {row.name for row in rows}, dict[frozenset[str], Simultaneous]()
        for group in sorted(self.simultaneous, key=lambda group: not names.issuperset(group.configurations)):
            if len(left := tuple(name for name in group.configurations if name in names)) > 1:
                groups.setdefault(frozenset(left), group.model_copy(update={"configurations": left}))
        return self.model_copy(update={"configurations": tuple(rows), "simultaneous": tuple(groups.values())})

    def measured_maximum_share(self, row: Configuration) -> float | None:
        """The unit's maximum over P_max,nom, if the device file gives it."""
        measured_dbm = self.measured_p_max_dbm.get(row.name)
        return None if measured_dbm is None else db_to_ratio(measured_dbm - row.p_max_nom_dbm)

    def parameter_set(self, name: str | None = None) -> ParameterSet | None:
        """The set of this name. With no name, the first if there is one."""
        found = next((each for each in self.parameter_sets if name in (None, each.name)), None)
        if name is not None and found is None:
            names = [each.name for each in self.parameter_sets]
            raise InputError(f"{self.name} has no parameter set {name!r}{suggestion(name, names)}")
        return found

    def parameters_under(self, name: str | None = None) -> Parameters:
        """All that the algorithm is declared to use while that parameter set is in force."""
        in_force, margin_db = self.parameter_set(name), self.tas.reserve_margin_db
        margin: Parameters = {} if margin_db is None else {RESERVE_MARGIN: margin_db}
        return self.tas.parameters | margin | (in_force.parameters if in_force else {})

    def under(self, name: str | None = None) -> "Device":
        """The device as if it had only that parameter set, with the set's values in `tas`."""
        if (in_force := self.parameter_set(name)) is None:
            return self
        margin_db = in_force.parameters.get(RESERVE_MARGIN, self.tas.reserve_margin_db)
        tas = self.tas.model_copy(update={"parameters": self.parameters_under(name), RESERVE_MARGIN: margin_db})
        return self.model_copy(update={"tas": tas, "parameter_sets": (in_force,)})

    def pair_of(self, names: Sequence[str]) -> Simultaneous | None:
        """The declaration that these rows, in either order, can send at the same time."""
        return next((pair for pair in self.simultaneous if sorted(pair.configurations) == sorted(names)), None)

    def budget_of(self, rows: Sequence[Configuration]) -> Budget | None:
        """The budget with which these rows send together, by their own declaration or by one of the same bands."""
        if exact := self.pair_of([row.name for row in rows]):
            return exact.budget
        for group in self.simultaneous:
            # Separate budgets rest on the distance between the antennas.
            ours, theirs = (
                sorted((row.technology, row.band, row.antenna if group.budget == "separate" else "") for row in each)
                for each in (rows, map(self.configuration, group.configurations))
            )
            if ours == theirs:
                return group.budget
        return None

    def total_power_w(self, rows: Sequence[Configuration]) -> float | None:
        """The most burst power that the LTE and the NR among these rows send together, if declared for their bands."""
        bands = en_dc_bands(rows)
        totals_w = (
            dbm_to_w(group.total_power_dbm)
            for group in self.simultaneous
            if group.total_power_dbm and en_dc_bands([*map(self.configuration, group.configurations)]) == bands
        )
        return min(totals_w, default=None) if bands else None

    def highest_lte_burst_w(self, rows: Sequence[Configuration]) -> float:
        """The most to ask of LTE beside NR. A device serves LTE first, so the part that NR needs is kept back."""
        if (total_w := self.total_power_w(rows)) is None:
            return math.inf
        nr_w = max(row.p_max_nom_w / row.duty_cycle for row in rows if row.technology == "NR")
        return total_w - _NR_SHARE * min(nr_w, total_w)

    def groups_covering(self, radios: RowsByRadio) -> list[tuple[Configuration, ...]]:
        """A few sets of one row for each radio, which can send together and between them hold every row that can."""
        budget, groups, covered = self.budget_of([rows[0] for rows in radios]), [], set[str]()
        for rows in product(*radios):
            names = {row.name for row in rows}
            if names - covered and len({row.state for row in rows}) == 1 and self.budget_of(rows) == budget:
                groups.append(rows)
                covered |= names
        return groups

    def pre_trigger_limit_nom_w(self, before: Configuration, after: Configuration) -> float | None:
        """The power in `before` at which a user just beyond the proximity sensor's reach gets the SAR of `after`.

        None unless the change enters a state by a proximity sensor (6.2.4).
        """
        trigger = self.states.get(after.state)
        if before.state == after.state or trigger is None or trigger.worst_case_sar_w_per_kg is None:
            return None
        allowed_w_per_kg = after.sar_target_w_per_kg or after.ps_sar_w_per_kg
        return min(before.p_limit_nom_w, before.p_max_nom_w * allowed_w_per_kg / trigger.worst_case_sar_w_per_kg)


def pre_trigger_limits_nom_w(
    device: Device, changes: Iterable[tuple[Configuration, Configuration]], state_alone: bool = False
) -> dict[str, float]:
    """The limits before a trigger, by the row that is left. With `state_alone`, only where just the state changes."""
    limits_w: dict[str, float] = {}
    for before, after in changes:
        counts = not state_alone or before.same_path(after)
        if counts and (limit_w := device.pre_trigger_limit_nom_w(before, after)):
            limits_w[before.name] = min(limit_w, limits_w.get(before.name, limit_w))
    return limits_w
