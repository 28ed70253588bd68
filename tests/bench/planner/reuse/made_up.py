"""Plans against a reference whose results are made up, so that no run is needed."""

from datetime import UTC, datetime

from tas_bench._model.base import Verdict
from tas_bench._model.parameters import ParameterSet
from tas_bench._model.plan import ReferenceEvidence, ReferenceRun, ReferenceTest
from tas_bench._model.reference import Reference
from tas_bench._planner.planning import plan_with
from tas_bench._procedures.spr004 import SPR_004
from tests.campaign import example
from tests.planning import make_plan


def sets(*margins_db):
    return tuple(ParameterSet(name=f"m{each:g}", parameters={"reserve_margin_db": float(each)}) for each in margins_db)


def changed(device, rows=(), tas=(), **others):
    """`rows` maps a name to its changes, or to None to remove it. A row with `like` is a new one."""
    table = {row.name: row for row in device.configurations}
    for name, changes in dict(rows).items():
        if changes is None:
            del table[name]
        else:
            changes = {"name": name, **changes}
            table[name] = table[changes.pop("like", name)].model_copy(update=changes)
    update = {"configurations": tuple(table.values()), "tas": device.tas.model_copy(update=dict(tas))}
    return device.model_copy(update=update | others)


MODEL = changed(example(), tas={"chipset": "Invented modem", "version": "1.0"})
MODULE = changed(MODEL, parameter_sets=sets(2, 6))
HOST = changed(
    MODEL, tas={"reserve_margin_db": 3.0}, diagonal_cm=35.0, reference=Reference(run="run", relation="module")
)


def evidence_of(device=MODULE, relation="module", **verdicts):
    """Every test passed, but those whose ids start with a keyword, in which _ stands for -."""

    def verdict_of(test):
        named = (verdict for start, verdict in verdicts.items() if test.id.replace("-", "_").startswith(start))
        return next(named, Verdict.PASS)

    tests = tuple(ReferenceTest(**dict(test), verdict=verdict_of(test)) for test in make_plan(device).tests)
    run = ReferenceRun(
        folder="run", started_utc=datetime(2030, 1, 1, tzinfo=UTC), procedure="spr-004", simulated=False,
        run_sha256="", summary_sha256="", failed=tuple(test.id for test in tests if test.verdict is Verdict.FAIL),
    )  # fmt: skip
    return ReferenceEvidence(relation=relation, device=device, runs=(run,), tests=tests)


PASSED = evidence_of()


def plan_of(host=HOST, evidence=PASSED, procedure=SPR_004):
    return plan_with(evidence, host, procedure)


def conducted(plan):
    return [test for test in plan.tests if test.measurement == "conducted"]


def ids(tests):
    return {test.id for test in tests}
