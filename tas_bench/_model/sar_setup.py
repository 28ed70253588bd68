"""The `[sar]` table of a bench file."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tas_bench._model.base import Model

_LARGEST_SCAN_POINTS = 10_000


def _rises(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("write a span as [lowest, highest]")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_rises)]


def within(value: float, span: Span, slack: float = 1e-6) -> bool:
    return span[0] - slack <= value <= span[1] + slack


class Area(Model):
    """A rectangle in the robot's coordinates."""

    x_mm: Span
    """The lowest and the highest x."""
    y_mm: Span
    """The lowest and the highest y."""

    def covers(self, other: "Area") -> bool:
        return all(within(x, self.x_mm) for x in other.x_mm) and all(within(y, self.y_mm) for y in other.y_mm)


class Volume(Area):
    """A box in the robot's coordinates."""

    z_mm: Span
    """The lowest and the highest z."""


class SarSetup(Model):
    """Which instruments fill the SAR-system role, and where the probe may go.

    Positions are those of the probe's tip. The phantom is flat, and z points up the probe's axis, away from it.
    """

    robot: str | None = None
    """The instrument that moves the probe."""
    probe: str | None = None
    """The instrument that reads it."""
    external: str | None = None
    """The instrument that imports from a vendor's SAR system. It takes the place of `robot` and `probe`."""
    air_loss_db: float = Field(default=30, ge=0, le=90)
    """A first guess of the loss from the device to the call box's antenna. The true loss is measured."""
    work_volume: Volume | None = None
    """No move may start or end outside it."""
    surface_z_mm: float | None = None
    """The height at which the tip would touch the phantom's shell."""
    speed_mm_per_s: float | None = Field(default=None, gt=0, le=250)
    """The speed of every move."""
    tip_distance_mm: float = Field(default=1, gt=0, le=5)
    """From the surface to the tip while measuring. The tip never goes lower."""
    lift_mm: float = Field(default=5, ge=1)
    """How far the probe backs off along its axis before it moves sideways."""
    flat_area: Area | None = None
    """Where the tip may come down, and so how far a scan may grow. The whole work volume if absent."""
    scan_area: Area | None = None
    """The first area to scan."""
    scan_areas: dict[str, Area] = Field(default_factory=dict)
    """The first area to scan, for each antenna whose area differs."""
    scan_step_mm: float = Field(default=10, ge=1, le=20)
    """The largest distance between two points of the scan."""
    second_peak_db: float = Field(default=2, gt=0, le=10)
    """A peak this close to the highest is measured too."""
    settle_s: float = Field(default=2, ge=0, le=60)
    """The wait after a request, before a reading with TAS off."""
    dwell_s: float = Field(default=0.5, gt=0, le=60)
    """How long each point of the scan is measured."""
    reference_s: float = Field(default=10, ge=2, le=120)
    """How long the reference is measured."""
    alignment_s: float = Field(default=1, gt=0, le=5)
    """For `external`: the most by which the two clocks may be in doubt."""

    @model_validator(mode="after")
    def _is_one_whole_system(self) -> Self:
        if self.external is not None:
            if self.robot is not None or self.probe is not None:
                raise ValueError("give either external, or robot and probe, not both")
            return self
        needed = ("robot", "probe", "work_volume", "surface_z_mm", "speed_mm_per_s", "scan_area")
        if missing := [name for name in needed if getattr(self, name) is None]:
            raise ValueError(f"a probe robot needs {', '.join(missing)}; or name an external system")
        volume = self.volume
        if not within(self.measuring_z_mm, volume.z_mm) or not within(self.travel_z_mm, volume.z_mm):
            raise ValueError(
                f"the probe measures at z = {self.measuring_z_mm:g} mm and travels at z = {self.travel_z_mm:g} mm, "
                "and work_volume must hold both"
            )
        if not volume.covers(self.scan_limits):
            raise ValueError("flat_area must lie inside work_volume")
        for name, area in {"scan_area": self.scan_area, **self.scan_areas}.items():
            if area is None or not self.scan_limits.covers(area):
                raise ValueError(
                    f"the area of {name} must lie inside {'flat_area' if self.flat_area else 'work_volume'}"
                )
            width_mm, length_mm = area.x_mm[1] - area.x_mm[0], area.y_mm[1] - area.y_mm[0]
            if min(width_mm, length_mm) < 2 * self.scan_step_mm:
                raise ValueError(f"the area of {name} must be at least two steps wide and long; it is in millimetres")
            if width_mm * length_mm / self.scan_step_mm**2 > _LARGEST_SCAN_POINTS:
                raise ValueError(f"the area of {name} has over {_LARGEST_SCAN_POINTS} points: use a larger step")
        return self

    @property
    def volume(self) -> Volume:
        assert self.work_volume is not None
        return self.work_volume

    @property
    def scan_limits(self) -> Area:
        return self.flat_area or self.volume

    @property
    def measuring_z_mm(self) -> float:
        assert self.surface_z_mm is not None
        return self.surface_z_mm + self.tip_distance_mm

    @property
    def travel_z_mm(self) -> float:
        return self.measuring_z_mm + self.lift_mm

    def first_area(self, antenna: str) -> Area:
        assert self.scan_area is not None
        return self.scan_areas.get(antenna, self.scan_area)
