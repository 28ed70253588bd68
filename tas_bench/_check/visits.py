"""Which calls a check makes, and in what order."""

from dataclasses import dataclass, field
from itertools import pairwise

from tas_bench._bench.assigning import Assignment, assign
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.placement import Setup
from tas_bench._model.device import Configuration, Device
from tas_bench._model.plan import CampaignPlan, PlannedTest
from tas_bench._model.rulebook import Rulebook


@dataclass(frozen=True)
class Visit:
    """One configuration, on one cabling and one base station."""

    row: Configuration
    setup: Setup
    station: str
    targets: list[Configuration] = field(default_factory=list, compare=False)
    """The rows that a test hands this call over to."""
    drops: list[str] = field(default_factory=list, compare=False)
    """The tests that drop this call."""
    partners: list[Configuration] = field(default_factory=list, compare=False)
    """The rows that send beside this one, each as a second radio."""

    def loss_db(self, equipment: Equipment, row: Configuration) -> float:
        """The loss from the device to the base station."""
        if self.setup.measurement == "conducted":
            return equipment.bench.loss_to_db(row, self.station)
        return equipment.bench.sar.air_loss_db if equipment.bench.sar else 0.0


def visits_for(plan: CampaignPlan, rulebook: Rulebook, device: Device, equipment: Equipment) -> list[Visit]:
    """The calls to make. Each set-up is made once, and within it each antenna and state is set as seldom as can be."""
    visits: dict[Visit, Visit] = {}
    for test in plan.tests:
        if test.obstacle:
            continue
        rows = [device.configuration(name) for name in test.configurations]
        setup, station = _place(test, rows, equipment)
        if test.together:
            # The second radio may have no call of its own, as in a phone with no standalone NR.
            first = visits.setdefault(visit := Visit(rows[0], setup, station), visit)
            if rows[1] not in first.partners:
                first.partners.append(rows[1])
            continue
        own = [visits.setdefault(visit := Visit(row, setup, station), visit) for row in rows]
        for source, target in pairwise(own):
            if not source.row.same_radio(target.row) and target.row not in source.targets:
                source.targets.append(target.row)
        if rulebook.kind(test.kind).drops:
            own[0].drops.append(test.id)
    setups = list(dict.fromkeys(visit.setup for visit in visits))
    return sorted(visits, key=lambda visit: (setups.index(visit.setup), visit.row.antenna, visit.row.state))


def _place(test: PlannedTest, rows: list[Configuration], equipment: Equipment) -> tuple[Setup, str]:
    """The set-up and the call box.

    The call of a SAR test is made over cables if the bench has them, which spares moving the device.
    """
    station = str(test.base_station)
    if assign(equipment, [rows], "conducted") == Assignment(station, None):
        return equipment.setup_for(rows, "conducted"), station
    return equipment.setup_for(rows, test.measurement), station
