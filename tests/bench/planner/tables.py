"""Small device tables for the planner's tests."""

from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device


def row(name, limit=20.0, sar=1.0, **others):
    fields = {
        "technology": "LTE", "band": "2", "duplex": "FDD", "modulation": "QPSK", "antenna": "A1", "state": "body",
        "frequency_mhz": 1880, "p_max_nom_dbm": 23.0, "tolerance_db": 1.0,
    }  # fmt: skip
    return Configuration(name=name, p_limit_nom_dbm=limit, ps_sar_w_per_kg=sar, **fields | others)


def device(*rows, **others):
    return Device(name="test", configurations=rows, **others)


def chosen(plan, kind, measurement="conducted"):
    """The procedure's own choice, without the tests that close its blind spots."""
    own = (test for test in plan.tests if test not in added(plan))
    return [test.configurations for test in own if (test.kind, test.measurement) == (kind, measurement)]


def added(plan):
    return [test for test in plan.tests if test.reason.startswith("Added, since no other test")]


def omitted(plan):
    return {omission.kind: omission.justification for omission in plan.omitted}
