"""Step b: putting the device at P_limit,nom over a link of unknown loss, and the divisor of equation 5."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from tas_bench._base.units import ratio_to_db
from tas_bench._model.configuration import Configuration

SEARCH_DB = 25.0
_MOST_ROUNDS = 10
_SATURATED_DB = -0.3
_BLIND_STEP_DB = 8.0
_COARSEST_STEP_DB = 1.0
# Aim a shade high: the lower way to the reference is then the one that the loop's coarse steps cannot touch.
_LOWEST_DB, _AIM_DB, _HIGHEST_DB = -0.01, 0.05, 0.15


class Radio(Protocol):
    """A live call with TAS off. Both methods return once the power has settled."""

    def request(self, power_w: float | None) -> float:
        """Returns the request really made."""

    def assume_loss(self, loss_db: float) -> None: ...


@dataclass(frozen=True)
class Levels:
    """Point SAR at one place, with TAS off."""

    configuration: Configuration
    at_maximum_w_per_kg: float
    reading_w_per_kg: float
    requested_w: float
    maximum_share: float = 1.0
    """The unit's maximum in this call over P_max,nom, as far as it is known."""

    @property
    def by_maximum_w_per_kg(self) -> float:
        """Needs no knowledge of the link, only of the unit's maximum."""
        row = self.configuration
        return self.at_maximum_w_per_kg * row.p_limit_nom_w / (row.p_max_nom_w * self.maximum_share)

    @property
    def by_request_w_per_kg(self) -> float:
        return self.reading_w_per_kg * self.configuration.p_limit_nom_w / self.requested_w

    @property
    def reference_w_per_kg(self) -> float:
        """The lower of the two ways, which cannot hide an overspend. A load is itself found from the maximum."""
        if self.configuration.radio != "cellular":
            return self.by_maximum_w_per_kg
        return min(self.by_maximum_w_per_kg, self.by_request_w_per_kg)

    @property
    def excess_db(self) -> float:
        """How far the device's power lies above the request."""
        return ratio_to_db(self.by_request_w_per_kg) - ratio_to_db(self.by_maximum_w_per_kg)


def reference_request_w(row: Configuration, maximum_share: float = 1.0) -> float:
    return min(row.p_limit_nom_w, row.p_max_nom_w * min(maximum_share, 1.0))


def find_link_loss_db(
    radio: Radio, read: Callable[[], float], row: Configuration, guess_db: float, maximum_share: float = 1.0
) -> float:
    """The loss at which a request gives the share of the SAR at maximum power that it should. The call ends up on it.

    Where the loss changes nothing, as with the open loop of GSM, or cannot be found, the guess stands.
    """
    radio.request(None)
    at_maximum = read()
    loss_db, best = guess_db, (float("inf"), guess_db)
    has_room = row.gap_db + min(ratio_to_db(maximum_share), 0.0) >= 1
    previous: tuple[float, float] | None = None
    for _ in range(_MOST_ROUNDS if at_maximum > 0 else 0):
        requested_w = radio.request(row.p_limit_nom_w if has_room else row.p_max_nom_w * maximum_share / 2)
        levels = Levels(row, at_maximum, read(), requested_w, maximum_share)
        if _LOWEST_DB <= levels.excess_db <= _HIGHEST_DB:
            return loss_db
        step_db = max(levels.excess_db - _AIM_DB, -2 * _BLIND_STEP_DB)
        if ratio_to_db(levels.reading_w_per_kg / at_maximum) > _SATURATED_DB:
            step_db, previous = step_db + _BLIND_STEP_DB, None
        elif levels.excess_db > -2 * _BLIND_STEP_DB:
            if previous and abs(levels.excess_db - previous[0]) < abs(previous[1]) / 4 and abs(previous[1]) > 0.5:
                best = (0.0, guess_db)
                break
            miss_db = abs(step_db) + (_COARSEST_STEP_DB if levels.excess_db < _LOWEST_DB else 0.0)
            best, previous = min(best, (miss_db, loss_db)), (levels.excess_db, step_db)
        following_db = round(min(max(loss_db + step_db, guess_db - SEARCH_DB, 0.0), guess_db + SEARCH_DB), 2)
        if following_db == loss_db:
            break
        radio.assume_loss(loss_db := following_db)
    if best[1] != loss_db:
        radio.assume_loss(best[1])
    return best[1]
