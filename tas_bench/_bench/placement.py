"""How the device must be cabled or placed for a test."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tas_bench._model.base import Measurement
from tas_bench._model.bench import Bench
from tas_bench._model.configuration import Configuration
from tas_bench._model.roles import Prompt


@dataclass(frozen=True)
class Setup:
    """A cabling, or a place at the phantom. Two tests with equal setups need no recabling or moving between them."""

    measurement: Measurement
    antennas: tuple[str, ...] = ()
    """Conducted: the ports that reach a sensor."""
    position: str = ""
    separation_mm: float | None = None
    fixed: bool = False
    """The bench file's own cabling, which a run expects to find."""
    instruction: str = field(default="", compare=False)

    def needs_person_after(self, before: "Setup | None") -> bool:
        """Whether a person must change the set-up. `before` is None for a bench that no test has touched."""
        return not self.fixed if before is None else self != before

    @property
    def prompt(self) -> Prompt:
        if self.measurement == "sar":
            return Prompt(self.instruction, "position", {"position": self.position})
        return Prompt(self.instruction, "cable", {"antennas": ",".join(self.antennas)})


def setup_for(bench: Bench, configurations: Sequence[Configuration], measurement: Measurement) -> Setup:
    if measurement == "sar":
        row = configurations[0]
        position = row.position or f"the position of state {row.state}"
        distance = "the compliance distance" if row.separation_mm is None else f"{row.separation_mm:g} mm"
        return Setup(
            "sar",
            position=position,
            separation_mm=row.separation_mm,
            instruction=(
                f"Remove the RF cables. Place the device at the phantom as in its SAR assessment: {position}, at "
                f"{distance}. Connect the call box to its link antenna, and do not move the device again."
            ),
        )
    wanted = {antenna for row in configurations for antenna in row.antennas}
    by_meter: dict[tuple[str, ...], list[str]] = {}
    for antenna, port in bench.ports.items():
        by_meter.setdefault(port.meters, []).append(antenna)
    if not bench.combiner:
        by_meter = {meter: [max(names, key=wanted.__contains__)] for meter, names in by_meter.items()}
    antennas = tuple(antenna for names in by_meter.values() for antenna in names)
    cables = ", ".join(f"port {antenna} to {' and '.join(bench.ports[antenna].meters)}" for antenna in antennas)
    return Setup(
        "conducted",
        antennas,
        fixed=len(antennas) == len(bench.ports),
        instruction=f"Cable the device to the call box, and {cables}.",
    )
