"""The plan, made from a procedure's choices for the part of a device that it covers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from tas_bench._base.errors import InputError
from tas_bench._model.base import Measurement
from tas_bench._model.configuration import RADIO_NAMES, Configuration
from tas_bench._model.device import UNDECLARED, Device, NotCovered
from tas_bench._model.plan import CampaignPlan, PlannedTest, ReferenceEvidence
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.blind_spots import BlindSpots
from tas_bench._planner.choice import Choice, Procedure, UsualPlan, as_tests
from tas_bench._planner.faults import FaultModel
from tas_bench._planner.needs import TrialSearch
from tas_bench._planner.pins import checked_rows, read_pins
from tas_bench._planner.placing import (
    head_position_warnings,
    in_running_order,
    place_tests,
    thin_traffic_warnings,
    unscaled_sar_warnings,
)
from tas_bench._planner.reuse.reading import read_evidence
from tas_bench._planner.reuse.splitting import split_campaign, unused_sets
from tas_bench._planner.rows import candidates_of
from tas_bench._planner.shortest import given_up, take_shortcuts
from tas_bench._planner.together import as_radios

if TYPE_CHECKING:
    from tas_bench._bench.equipment import Equipment

# The shortest plan takes several times as long to find.
_MOST_ROWS_FOR_A_BOUND = 2000


def make_plan(
    device: Device, procedure: Procedure, equipment: Equipment | None = None, lower_bound: bool = False
) -> CampaignPlan:
    """All that the device must run. The bench changes the order and how each test is run.

    It changes which tests there are in one case only: on a real bench, a simulated reference covers nothing.
    With `lower_bound`, the plan also gives the length of the shortest one, unless the table is very long.
    """
    evidence = None
    if device.reference and procedure.add_for_host:
        for_real_bench = equipment is not None and not equipment.bench.simulated
        evidence = read_evidence(device, procedure.rulebook, for_real_bench)
    plan = plan_with(evidence, device, procedure, equipment)
    if not lower_bound or (len(device.configurations) > _MOST_ROWS_FOR_A_BOUND and not plan.shortest):
        return plan
    shortest = plan if plan.shortest else plan_with(evidence, device, replace(procedure, shortest=True), equipment)
    return plan.model_copy(update={"shortest_duration_s": shortest.duration_s})


def plan_with(
    evidence: ReferenceEvidence | None, device: Device, procedure: Procedure, equipment: Equipment | None = None
) -> CampaignPlan:
    device = within_scope(device, rulebook := procedure.rulebook)
    rows = candidates_of(device)
    rulebook.longest_window_s(device.configurations)  # Refuses a row that has no window.
    pins, unused = read_pins(device, rows, rulebook)
    search = TrialSearch(rows, FaultModel(device, rulebook))
    plan_of = partial(_plan, evidence, device, procedure, search, unused)
    if not procedure.shortest:
        return plan_of(pins, equipment)
    choices = procedure.choose(device.under(), rows, pins, rulebook).choices
    usual = UsualPlan(plan_of(pins), rows, pins, choices, search.model)
    plan = plan_of(take_shortcuts(procedure, usual, plan_of), equipment)
    return plan.model_copy(update={"shortest": True, "given_up": tuple(given_up(usual.plan, plan, device, rulebook))})


def _plan(
    evidence: ReferenceEvidence | None,
    device: Device,
    procedure: Procedure,
    search: TrialSearch,
    unused: Sequence[str],
    pins: Sequence[Choice],
    equipment: Equipment | None = None,
) -> CampaignPlan:
    """`unused` are the warnings about other procedures' pins."""
    rulebook, rows = procedure.rulebook, search.rows
    chosen = procedure.choose(device.under(), rows, pins, rulebook)
    spots = BlindSpots(chosen, search)
    cover = split_campaign(spots.choices, device, rows, procedure, evidence)
    if evidence:
        spots.run_what_the_reference_cannot_show(cover, evidence)
    tests = in_running_order(cover.tests, device, equipment)
    if equipment is not None:
        tests = place_tests(tests, device, equipment, rulebook)
        cover.warnings += unscaled_sar_warnings(tests, device, equipment)
        cover.warnings += thin_traffic_warnings(tests, device, equipment)
        cover.warnings += head_position_warnings(tests, rows, equipment, rulebook)
    elif evidence and evidence.simulated and cover.covered:
        cover.warnings.append(
            "The reference is simulated, so this plan is for a simulated bench only. On a real bench the reference "
            "covers no test."
        )
    added = {test.kind for test in tests} - {choice.kind for choice in chosen.choices}
    sought = tuple(spots.sought([*tests, *cover.covered]))
    return CampaignPlan(
        procedure=rulebook.name,
        tests=tests,
        omitted=tuple(omission for omission in chosen.omitted if omission.required or omission.kind not in added),
        sought=sought,
        blind_spots=tuple(each.blind_spot for each in sought if each.blind_spot),
        covered=tuple(cover.covered),
        differences=tuple(cover.differences),
        reference=evidence,
        not_covered=device.not_covered,
        warnings=(*chosen.warnings, *unused, *unused_sets([*tests, *cover.covered], device, rulebook), *cover.warnings),
    )


def default_test(
    name: str,
    device: Device,
    procedure: Procedure,
    configuration_names: Sequence[str] | None = None,
    measurement: Measurement = "conducted",
    together: bool = False,
    parameter_set: str | None = None,
) -> PlannedTest:
    """A test outside the plan, on the named configurations or else on the best ones for its kind."""
    device = device if configuration_names else within_scope(device, procedure.rulebook)
    rows, kind = candidates_of(device), procedure.rulebook.kind(name)
    if configuration_names:
        choice = Choice(
            name, checked_rows(device, rows, kind, configuration_names, measurement), "This test was asked for by name."
        )
    elif name in procedure.rulebook and kind.row_count != 1:
        chosen = procedure.choose(device, rows, [], procedure.rulebook)
        if not chosen.has(name):
            why = " ".join(omission.justification for omission in chosen.omitted if omission.kind == name)
            raise InputError(f"{device.name} has no configurations for a test of kind {name!r}. {why}")
        choice = next(choice for choice in chosen.choices if choice.kind == name)
        checked_rows(device, rows, kind, [row.name for row in choice.rows], measurement)
    else:
        choice = procedure.choose_single(name, rows)
    budget, radios = (
        as_radios(device, [row.name for row in choice.rows], measurement) if together else (choice.budget, ())
    )
    choice = replace(choice, measurement=measurement, budget=budget, by_radio=radios, parameter_set=parameter_set)
    return as_tests([choice], device, procedure.rulebook)[0]


def within_scope(device: Device, rulebook: Rulebook) -> Device:
    """The device without the rows that the procedure does not cover, which join `not_covered`."""
    outside = {row.name: found for row in device.configurations if (found := _outside(row, device, rulebook))}
    if not outside:
        return device
    place, scope = next(iter(device.sources), device.name), f"{rulebook.short_title} covers {rulebook.scope}"
    if all(device.configuration(name).chains for name in outside):
        scope += ", and no driver can make a call with two chains"
    if len(outside) == len(device.configurations):
        hint = ". Choose spr-004-extended or fcc" if device.configurations[0].radio not in rulebook.radios else ""
        raise InputError(f"{place}: no configuration can be tested, since {scope}{hint}")
    # One device file serves every procedure, so a pin on another radio only waits for its own.
    elsewhere = {row.name for row in device.configurations if row.radio not in rulebook.radios}
    for number, pin in enumerate(device.pins, 1):
        name = next(filter(outside.__contains__, pin.configurations), None)
        if name and pin.kind in rulebook and elsewhere.isdisjoint(pin.configurations):
            raise InputError(f"{place}: pins[{number}]: {name} cannot be tested, since {scope}")
    inside = device.with_rows([row for row in device.configurations if row.name not in outside])
    pins = tuple(pin for pin in device.pins if pin.kind not in rulebook or elsewhere.isdisjoint(pin.configurations))
    return inside.model_copy(update={"not_covered": (*device.not_covered, *outside.values()), "pins": pins})


def _outside(row: Configuration, device: Device, rulebook: Rulebook) -> NotCovered | None:
    radio, why = RADIO_NAMES[row.radio], f"It is outside the scope of {rulebook.short_title}."
    if row.radio == "cellular" and rulebook.highest_mhz is not None and row.frequency_mhz > rulebook.highest_mhz:
        radio = f"Cellular above {rulebook.highest_mhz / 1000:g} GHz"
    elif row.radio == "cellular" and row.chains:
        radio, why = "Cellular uplink MIMO", "No driver can make a call with two chains."
    elif row.radio not in device.tas.radios:
        why = UNDECLARED
    elif row.radio in rulebook.radios:
        return None
    technology, band = (row.technology, row.band) if row.radio == "cellular" else ("", f"{row.band} GHz")
    return NotCovered(radio=radio, technology=technology, band=band, antenna=row.antenna, row=row.name, why=why)
