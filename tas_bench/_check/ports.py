"""Short readings of the power at the device's antenna ports."""

from collections.abc import Sequence

from tas_bench._base.errors import InstrumentError, LinkError
from tas_bench._base.units import db_to_ratio
from tas_bench._bench.equipment import Equipment
from tas_bench._measuring.listening import listen
from tas_bench._model.bench import Sensor
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import SampleBlock

MEASURE_S = 1.2
# Far enough down that a wrong loss cannot push the phone to its maximum, nor TAS hold it back.
_STEPS_DB = (-7.0, -13.0)


def low_requests_w(row: Configuration) -> list[float]:
    """Two requests well under the limit, the higher first."""
    return [min(row.p_max_nom_w, row.p_limit_nom_w) * db_to_ratio(step_db) for step_db in _STEPS_DB]


class PortReader:
    def __init__(self, equipment: Equipment, working_meters: set[str]) -> None:
        self.working = set(working_meters)
        self._equipment = equipment

    def sensor(self, row: Configuration) -> Sensor:
        return self._equipment.bench.ports[row.antenna].sensor_at(row.frequency_mhz)

    def power_w(self, row: Configuration) -> float:
        """The power at the row's port, once it has settled."""
        meter = self.sensor(row).meter
        block = self.listen(row, [meter], self._equipment.bench.run.aperture_s, MEASURE_S)[meter]
        if block.overloaded:
            raise InstrumentError(f"{meter} is overloaded", advice="Put an attenuator before it.")
        return self.at_port_w(row, block)

    def listen(
        self, row: Configuration, meters: Sequence[str], aperture_s: float, duration_s: float
    ) -> dict[str, SampleBlock]:
        self._equipment.clock.sleep(self._equipment.bench.rules.settle_s)
        try:
            return listen(self._equipment, meters, row.frequency_mhz * 1e6, aperture_s, duration_s)
        except LinkError:
            # A meter that has gone for good must not be waited for in every call.
            self.working -= {name for name in meters if not self._answers(name)}
            raise

    def at_port_w(self, row: Configuration, block: SampleBlock) -> float:
        return float(block.values.mean()) * self.gain(row) if len(block.values) else 0.0

    def gain(self, row: Configuration) -> float:
        """The gain from the row's sensor back to its port."""
        return db_to_ratio(self.sensor(row).meter_loss_db.at_db(row.frequency_mhz))

    def _answers(self, meter: str) -> bool:
        try:
            self._equipment.open(meter, patience_s=0)
        except LinkError:
            return False
        return True
