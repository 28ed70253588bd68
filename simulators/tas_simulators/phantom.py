"""A flat phantom with a hot spot over each antenna, and the probe's tip moving in it. All figures are invented."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import partial

import numpy as np

from tas_bench.simulation import Configuration
from tas_simulators.emissions import Floats
from tas_simulators.world import Timer, World

Point = tuple[float, float, float]

_PEAK_OVER_PS_SAR = 1.5
_KEPT_KNOTS = 2000
_SPOTS_MM = ((7.3, -4.6), (-12.4, 8.9), (13.8, 11.2), (-6.1, -13.7))
_DEPTHS_MM = ((835, 1900, 2450, 5800), (39.0, 24.3, 18.7, 6.1))


@dataclass(frozen=True)
class HotSpot:
    """A slanted ellipse with long tails, so that no simple fit matches it exactly."""

    x_mm: float
    y_mm: float
    level: float = 1.0
    width_mm: float = 13.0

    def at(self, x_mm: Floats, y_mm: Floats) -> Floats:
        east, north = (x_mm - self.x_mm) / self.width_mm, (y_mm - self.y_mm) / self.width_mm
        return self.level / (1 + (east**2 + 0.7 * north**2 + 0.4 * east * north) / 6) ** 3


class Phantom:
    """A flat phantom. `centre_mm` is the middle of its inner surface, in the robot's coordinates."""

    def __init__(self, world: World, centre_mm: Point) -> None:
        self.world = world
        self.centre_mm = x_mm, y_mm, z_mm = centre_mm
        self.hot_spots = {
            antenna: [HotSpot(x_mm + _SPOTS_MM[index % 4][0], y_mm + _SPOTS_MM[index % 4][1])]
            for index, antenna in enumerate(world.device.antennas)
        }
        self.gain = 1.0
        """Scales the SAR, as a device that slips in its holder would."""
        self._times_s = [world.now_s]
        self._track_mm: list[Point] = [(x_mm, y_mm, z_mm + 60.0)]
        self._row = world.device.configurations[0]

    @property
    def row(self) -> Configuration:
        """The configuration that the phone is using, or used last."""
        self._row = self.world.phone.row or self._row
        return self._row

    @property
    def tip_mm(self) -> Point:
        if self.world.now_s >= self._times_s[-1]:
            return self._track_mm[-1]
        start_s, end_s = self._times_s[-2:]
        share = (self.world.now_s - start_s) / (end_s - start_s)
        x, y, z = (a + share * (b - a) for a, b in zip(*self._track_mm[-2:], strict=True))
        return x, y, z

    def carry(self, target_mm: Point, duration_s: float) -> None:
        """Move the tip from where it is now, in place of any move under way."""
        here_mm, now_s = self.tip_mm, self.world.now_s
        if self._times_s[-1] > now_s:
            del self._times_s[-1], self._track_mm[-1]
        self._times_s += [now_s, now_s + duration_s]
        self._track_mm += [here_mm, target_mm]
        del self._times_s[:-_KEPT_KNOTS], self._track_mm[:-_KEPT_KNOTS]

    def put_anywhere(self, random: np.random.Generator) -> None:
        """Leave the tip somewhere over the phantom."""
        x_mm, y_mm, z_mm = self.centre_mm + random.uniform((-90, -90, 1), (90, 90, 90))
        self.carry((float(x_mm), float(y_mm), float(z_mm)), 0.0)

    def share_before_contact(self, target_mm: Point) -> float:
        """How much of a straight move can be made before the tip hits the shell."""
        height_mm, drop_mm = self.tip_mm[2] - self.centre_mm[2], self.tip_mm[2] - target_mm[2]
        return max(height_mm, 0.0) / drop_mm if drop_mm > max(height_mm, 0.0) else 1.0

    def point_sar(self, starts_s: Floats, aperture_s: float) -> Floats:
        """The true mean at the tip, in W/kg, over apertures that do not overlap."""
        total = np.zeros(len(starts_s))
        if self.world.paths.cabled or not len(starts_s):
            return total
        first = max(bisect_right(self._times_s, starts_s[0]) - 1, 0)
        track = zip(*self._track_mm[first:], strict=True)
        x_mm, y_mm, z_mm = (np.interp(starts_s, self._times_s[first:], axis) for axis in track)
        edges_s = np.repeat(starts_s, 2)
        edges_s[1::2] += aperture_s
        for antenna, spots in self.hot_spots.items():
            peak = self.world.phone.emissions.means(edges_s, partial(_peak_sar_per_w, antenna))[::2]
            if peak.any():
                total += peak * sum(spot.at(x_mm, y_mm) for spot in spots)
        depth_mm = float(np.interp(self.row.frequency_mhz, *_DEPTHS_MM))
        return np.asarray(self.gain * total * np.exp(-2 * (z_mm - self.centre_mm[2]) / depth_mm))


def travel_time_s(distance_mm: float, speed_mm_per_s: float, acceleration_mm_per_s2: float) -> float:
    if distance_mm < speed_mm_per_s**2 / acceleration_mm_per_s2:
        return 2 * math.sqrt(distance_mm / acceleration_mm_per_s2)
    return distance_mm / speed_mm_per_s + speed_mm_per_s / acceleration_mm_per_s2


def _peak_sar_per_w(antenna: str, row: Configuration) -> float:
    return _PEAK_OVER_PS_SAR * row.ps_sar_w_per_kg / row.p_limit_nom_w if row.antenna == antenna else 0.0


class SimulatedRobot:
    """The base of the robots that carry the probe over a phantom."""

    def __init__(self, phantom: Phantom, name: str) -> None:
        self.world, self.name, self.phantom = phantom.world, name, phantom
        self.moves_received = 0
        self.trips_at_move: int | None = None
        self._timer = Timer(self.world)
