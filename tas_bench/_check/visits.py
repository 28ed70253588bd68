"""Which calls a check makes, and in what order."""

from dataclasses import dataclass, field
from itertools import pairwise

from tas_bench._bench.assigning import Assignment, assign, radios_for
from tas_bench._bench.equipment import Equipment
from tas_bench._bench.placement import Setup
from tas_bench._bench.radios import RadioControl
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.plan import CampaignPlan, PlannedTest
from tas_bench._model.rulebook import Rulebook


@dataclass(frozen=True)
class Visit:
    """One configuration, on one cabling and one call box or access point."""

    row: Configuration
    setup: Setup
    station: str
    control: RadioControl = field(compare=False)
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
        setup = _setup_for(test, rows, equipment)
        radios = radios_for(equipment, test.rows_by_radio(device), test.base_station)
        # An added uplink may have no call of its own, as in a phone with no standalone NR.
        added = [row for row in rows if radios.control(row).depends_on]
        wanted = (Visit(row, setup, radios.control(row).name, radios.control(row)) for row in rows if row not in added)
        own = [visits.setdefault(visit, visit) for visit in wanted]
        if test.together:
            for visit in (visit for visit in own if visit.row.radio == "cellular"):
                visit.partners.extend(row for row in added if row not in visit.partners)
            continue
        for source, target in pairwise(own):
            moves = source.station == target.station and not source.row.same_radio(target.row)
            if moves and target.row not in source.targets:
                source.targets.append(target.row)
        if rulebook.kind(test.kind).drops:
            own[0].drops.append(test.id)
    setups = list(dict.fromkeys(visit.setup for visit in visits))
    return sorted(visits, key=lambda visit: (setups.index(visit.setup), visit.row.antenna, visit.row.state))


def _setup_for(test: PlannedTest, rows: list[Configuration], equipment: Equipment) -> Setup:
    """Where the test's calls are checked.

    The call of a SAR test is made over cables if the bench has them, which spares moving the device.
    """
    is_cabled = assign(equipment, [rows], "conducted") == Assignment(test.base_station, None)
    return equipment.setup_for(rows, "conducted" if is_cabled else test.measurement)
