"""What one test's result rests on, compared between two states of the device, the procedure and the bench."""

import math
from collections.abc import Iterator
from datetime import datetime
from itertools import product

from tas_bench._base.units import w_to_dbm
from tas_bench._model.base import Budget, is_blank
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device, pre_trigger_limits_nom_w
from tas_bench._model.plan import PlannedTest
from tas_bench._model.record import Header
from tas_bench._model.rework import Change, ChangeKind
from tas_bench._model.summary import RunManifest
from tas_bench._planner.rework.bench_changes import bench_changes
from tas_bench._planner.rework.conditions import NOT_GIVEN, Conditions, Kinds, differs, field_changes, version_change

_EXPOSURE = ("ps_sar_w_per_kg", "sar_mass_g", "sar_target_w_per_kg", "apd_w_per_m2", "ipd_w_per_m2")
_ROW: Kinds = {"name": None} | dict.fromkeys(("tolerance_db", "lower_tolerance_db", *_EXPOSURE), "correction")
_CONDUCTED_ROW: Kinds = {**_ROW, "position": None, "separation_mm": None}
# Together they give a row's limit and maximum in watts.
_POWERS = ("p_limit_nom_dbm", "p_max_nom_dbm", "power_basis", "duty_cycle", "mimo_power")
_SAME_POWER = 0.002
"""Under 0.01 dB, which is rounding."""
# These are compared by other means, or change no result.
_TAS: Kinds = dict.fromkeys(
    ("description", "radios", "parameters", "reserve_margin_db", "version", "chipset", "mimo_power")
)
# These only judge, so a result is kept if its samples also pass them as they are today.
_COURSE: Kinds = dict.fromkeys(("density_limits", "within_sar_limit", "longest_outage_windows"))


def absences(test: PlannedTest, now: Conditions) -> Iterator[Change]:
    """What the test needs, and the device no longer has."""
    lacking = [f"the configuration {name}" for name in dict.fromkeys(test.configurations) if not now.row(name)]
    if not lacking and test.together and not budget_of(test, now.device):
        lacking.append(f"the group {' + '.join(names[0] for names in test.names_by_radio)}")
    if test.parameter_set and test.parameter_set not in (each.name for each in now.device.parameter_sets):
        lacking += [f"the parameter set {test.parameter_set}"] if now.device.parameter_sets else []
    return (Change(kind="device", what=what, old="present", new="absent") for what in lacking)


def budget_of(test: PlannedTest, device: Device) -> Budget | None:
    """The budget that the device declares for the rows on which the test's radios begin, if it has several."""
    return device.budget_of([rows[0] for rows in test.rows_by_radio(device)]) if test.together else None


def changes_to(header: Header, then: Conditions, now: Conditions, test: PlannedTest | None = None) -> list[Change]:
    """What has changed under this attempt. `test` is what now stands for its test, if that has other rows' names."""
    if test is None and (absent := list(absences(header.test, now))):
        return [*firmware_changes(then.device, now.device), *absent]
    test = test or header.test
    rows = tuple(map(now.device.configuration, test.configurations))
    changes = [
        *_device_changes(header, test, then.device, now.device),
        *_row_changes(header, rows, then.device, now.device),
        *procedure_changes(header, rows, then, now),
        *bench_changes(header, then, now),
    ]
    return list(dict.fromkeys(changes))


def place_in_time(manifest: RunManifest) -> tuple[datetime, int]:
    """The key that sorts runs. One that came after others follows them, whatever the computers' clocks said."""
    earlier = manifest.rework.runs if manifest.rework else ()
    return max([manifest.started_utc, *(run.started_utc for run in earlier)]), len(earlier)


def firmware_of(device: Device) -> str:
    versions = {"FVIN": device.identity.fvin, "TAS": device.tas.version}
    return ", ".join(f"{name} {value}" for name, value in versions.items() if not is_blank(value)) or NOT_GIVEN


def recorded_on(manifest: RunManifest, test_id: str) -> str:
    """The firmware that gave a test's samples, which may be those of an earlier run."""
    rejudged = manifest.rework.decided("rejudged") if manifest.rework else ()
    return next((each.firmware for each in rejudged if each.id == test_id), None) or firmware_of(manifest.device)


def firmware_changes(then: Device, now: Device) -> list[Change]:
    return [
        *version_change("firmware", "the FVIN", then.identity.fvin, now.identity.fvin),
        *version_change("firmware", "the TAS version", then.tas.version, now.tas.version),
    ]


def version_changes(then: Device, now: Device) -> list[Change]:
    """Those of the firmware and of the hardware."""
    return [
        *firmware_changes(then, now),
        *version_change("device", "the HVIN", then.identity.hvin, now.identity.hvin),
        *version_change("device", "the chipset", then.tas.chipset, now.tas.chipset),
    ]


def is_one_unit(then: Device, now: Device) -> bool:
    """Whether no serial number tells them apart."""
    return len({each.identity.serial_number for each in (then, now) if not is_blank(each.identity.serial_number)}) < 2


def pre_trigger_limits_w(header: Header, rows: tuple[Configuration, ...], device: Device) -> dict[str, float]:
    """The limits before a proximity trigger, if the attempt had these rows in the place of its own."""
    now = {old.name: new for old, new in zip(header.configurations, rows, strict=False)}
    routes = ([now[name] for name in radio.configurations if name in now] for radio in header.radios)
    changes = (change for route in routes for change in header.course.changes(route))
    return pre_trigger_limits_nom_w(device, changes, state_alone=bool(header.course.provocations))


def _device_changes(header: Header, test: PlannedTest, then: Device, now: Device) -> Iterator[Change]:
    yield from version_changes(then, now)
    yield from field_changes("of [tas]", then.tas, now.tas, _TAS)
    name = test.parameter_set if now.parameter_sets else None
    old, new = then.parameters_under(header.test.parameter_set), now.parameters_under(name)
    for key in {**old, **new}:
        yield from version_change("device", f"the TAS parameter {key}", old.get(key), new.get(key))
    if (old_set := then.parameter_set(header.test.parameter_set)) and (new_set := now.parameter_set(name)):
        yield from field_changes(f"of the set {new_set.name}", old_set, new_set, {"name": None, "parameters": None})
    if test.together:
        yield from differs("device", f"the budget of {test.rows_in_words}", header.test.budget, budget_of(test, now))
        yield from differs("set-up", "the radios' configurations", header.test.by_radio, test.by_radio)
        totals_dbm = _total_dbm(header.test, then), _total_dbm(test, now)
        yield from differs("set-up", f"total_power_dbm of {test.rows_in_words}", *totals_dbm)


def _total_dbm(test: PlannedTest, device: Device) -> float | None:
    """The lowest that the device declares for any rows that the test can have on the air together."""
    totals_w = filter(None, map(device.total_power_w, product(*test.rows_by_radio(device))))
    return min((round(w_to_dbm(total_w), 6) for total_w in totals_w), default=None)


def _row_changes(header: Header, rows: tuple[Configuration, ...], then: Device, now: Device) -> Iterator[Change]:
    kinds = _ROW if header.test.measurement == "sar" else _CONDUCTED_ROW
    if header.thresholds.shortest_silence_s is None:
        kinds = {**kinds, "lower_tolerance_db": None}  # Formats 1 and 2 did not store it.
    limits_w = pre_trigger_limits_w(header, rows, now)
    maximum_kind: ChangeKind = "correction" if is_one_unit(then, now) else "set-up"
    yield from differs("set-up", "the number of configurations", len(header.configurations), len(rows))
    for old, new in zip(header.configurations, rows, strict=False):
        yield from differs("set-up", "a configuration's name", old.name, new.name)
        # The same watts in other words mend nothing.
        is_same = math.isclose(old.p_limit_nom_w, new.p_limit_nom_w, rel_tol=_SAME_POWER) and math.isclose(
            old.p_max_nom_w, new.p_max_nom_w, rel_tol=_SAME_POWER
        )
        powers: Kinds = dict.fromkeys(_POWERS, "set-up" if is_same else "device")
        yield from field_changes(f"of {new.name}", old, new, {**kinds, **powers})
        maxima_dbm = then.measured_p_max_dbm.get(old.name), now.measured_p_max_dbm.get(new.name)
        yield from differs(maximum_kind, f"measured_p_max_dbm of {new.name}", *maxima_dbm)
        both_w = header.pre_trigger_limit_nom_w.get(old.name), limits_w.get(new.name)
        both_dbm = (limit_w and round(w_to_dbm(limit_w), 6) for limit_w in both_w)
        yield from differs("correction", f"the limit of {new.name} before the proximity trigger, in dBm,", *both_dbm)


def procedure_changes(
    header: Header, rows: tuple[Configuration, ...], then: Conditions, now: Conditions
) -> Iterator[Change]:
    """What the test asks of the device, where that has changed."""
    name = header.test.kind
    for old, new in zip(header.configurations, rows, strict=False):
        yield from differs(
            "set-up", f"the window of {new.name}, in s,", header.window_s(old), now.rulebook.window_s(new)
        )
    yield from differs("set-up", "sar_tolerance of the procedure", header.sar_tolerance, now.rulebook.sar_tolerance)
    yield from field_changes(f"of the {name} test", header.course, now.rulebook.kind(name).course, _COURSE)
    scenarios = _scenario(name, then), _scenario(name, now)
    yield from differs("set-up", f"the scenario of {name}", *scenarios)
    codes = then.scripts.get(name, ()), now.scripts.get(name, ())
    if scenarios[0] == scenarios[1] and codes[1] and not set(codes[0]) <= set(codes[1]):
        yield from differs("set-up", f"the code of {name}", *(" ".join(it[:8] for it in code) for code in codes))


def has_own_script(kind: str, conditions: Conditions) -> bool:
    return ".py" in (conditions.rulebook.kind(kind).scenario or "").lower()


def _scenario(kind: str, conditions: Conditions) -> str:
    """An installed scenario's name, or a function with the digest of its file."""
    scenario = conditions.rulebook.kind(kind).scenario or kind
    file = next((file for file in conditions.digests if scenario.startswith(file)), None)
    return f"{conditions.digests[file][:8]}{scenario.removeprefix(file)}" if file else scenario
