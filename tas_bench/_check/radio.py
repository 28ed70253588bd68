"""Everything that needs a call, with each cabling made once."""

from functools import partial
from itertools import groupby

from tas_bench._bench.equipment import Equipment
from tas_bench._bench.placement import Setup
from tas_bench._bench.radios import RadioControl
from tas_bench._check.assumptions import AssumptionChecks
from tas_bench._check.calls import CallChecks
from tas_bench._check.climbing import ClimbChecks
from tas_bench._check.control import Control
from tas_bench._check.findings import Findings
from tas_bench._check.pairs import check_pair
from tas_bench._check.ports import PortReader
from tas_bench._check.powers import PowerChecks
from tas_bench._check.visits import Visit
from tas_bench._model.rulebook import Rulebook


class RadioChecks:
    def __init__(
        self,
        equipment: Equipment,
        rulebook: Rulebook,
        control: Control,
        reader: PortReader,
        assumptions: AssumptionChecks,
        findings: Findings,
    ) -> None:
        self.placed: Setup | None = None
        """How the device was last cabled or placed."""
        self._equipment, self._control, self._reader = equipment, control, reader
        self._assumptions, self._findings = assumptions, findings
        self._calls = CallChecks(equipment, rulebook, findings)
        self._climbs = ClimbChecks(equipment, rulebook, control, reader, findings)

    def check(self, visits: list[Visit]) -> None:
        equipment, control, findings = self._equipment, self._control, self._findings
        if equipment.control_name not in equipment.identities:
            findings.add("skipped", "call", "all", "the device cannot be controlled")
            return
        control.try_health()
        control.try_restart()
        control.try_parameter_sets()
        if not equipment.bench.rules.level_check:
            advice = (
                "Without it, the bench cannot detect a wrong loss in the shared cable. Remove level_check = false "
                "from [rules]."
            )
            findings.add("warning", "level", "all", "the level check is waived", advice)
        checks_levels = equipment.bench.rules.level_check and any(map(self._calls.can_reach, visits))
        tas_is_off = checks_levels and control.try_to("tas-off")
        powers = PowerChecks(equipment, findings, self._reader, tas_is_off)
        for index, (setup, group) in enumerate(groupby(visits, lambda visit: visit.setup)):
            with findings.trying("cabling", "bench", "Check the cables."):
                if index or not setup.fixed:
                    equipment.operator.ask(setup.prompt)
                self.placed = setup
                for visit in group:
                    self._visit(visit, powers, tas_is_off)
        self._climbs.report_untried()
        powers.report_sensors()
        if checks_levels:
            control.try_to("tas-on")

    def _visit(self, visit: Visit, powers: PowerChecks, tas_is_off: bool) -> None:
        row, findings = visit.row, self._findings

        def while_connected(call: RadioControl) -> None:
            powers.visit(visit, call)
            self._equipment.open(call.name, patience_s=0)  # One that has gone for good is not waited for again.
            self._assumptions.visit(row, call)
            self._climbs.visit(row, call, powers.levels_w.pop(row.name, None))

        if not self._calls.can_reach(visit):
            findings.add("skipped", "call", row.name, f"{' or '.join(visit.control.instruments)} does not answer")
        elif not self._control.try_to_enter(row):
            findings.add("skipped", "call", row.name, "the device could not be set for it")
        else:
            pair_with = partial(check_pair, self._equipment, self._reader, findings, tas_is_off, visit)
            with findings.concerning(*visit.control.instruments):
                self._calls.visit(visit, while_connected, pair_with)
