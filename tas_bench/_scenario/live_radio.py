"""What a scenario can do with one radio."""

import math
import numbers

import numpy as np

from tas_bench._base.errors import ScenarioError
from tas_bench._base.units import Power, dbm, watts
from tas_bench._model.configuration import Configuration
from tas_bench._scenario.calling import Calling
from tas_bench._scenario.own_criteria import Criterion, OwnCriterion, note_broken

_IMPLAUSIBLE_REQUEST = dbm(36)
_LONGEST_STEP_S = 7 * 86400


class LiveRadio:
    """One radio of a running test, from `test.radio(...)`."""

    # With slots, `test.power = ...` is an error and not a step that silently does nothing.
    __slots__ = ("_calling", "_criteria", "_number", "_recording", "_waiting")

    def __init__(self, calling: Calling, number: int, criteria: list[OwnCriterion]) -> None:
        self._calling, self._number, self._criteria = calling, number, criteria
        self._recording, self._waiting = calling.context.recording, calling.waiting

    def __repr__(self) -> str:
        return f"<radio {self.configuration.name}>"

    @property
    def configuration(self) -> Configuration:
        """The configuration in force."""
        return self._calling.rows[self._number]

    @property
    def window_s(self) -> float:
        """The procedure's averaging time for this radio."""
        return self._recording.timeline.radios[self._number].window_s

    @property
    def rolling_ratio(self) -> float:
        """The latest rolling mean of this radio alone, over its limit."""
        return self._latest_ratios()[1 + self._number]

    def request(self, power: Power) -> Power:
        """Ask for a frame-averaged power; P_max,nom or more asks for the maximum. Returns the request really made."""
        if not (isinstance(power, Power) and isinstance(power.watts, numbers.Real)):
            raise ScenarioError(f"request() needs a power with its unit, such as dbm(20) or watts(0.1), not {power!r}")
        if not 0 < power.watts < math.inf:
            raise ScenarioError(f"request() needs a power above zero, not {power.watts} W")
        if power > max(_IMPLAUSIBLE_REQUEST, 2 * self.configuration.p_max_nom):
            raise ScenarioError(
                f"request() was given {power.watts:g} W, which is {power}. Are dbm() and watts() mixed up? "
                "For full power, use request_maximum()"
            )
        return self._request(None if power.watts >= self.configuration.p_max_nom_w else power.watts)

    def offer(self, share: float) -> float:
        """Offer Wi-Fi or Bluetooth the traffic for this share of its highest airtime, from 0 to 1.

        Returns the share really offered. On such a radio, `request` offers the load that gives its power with TAS off.
        """
        row = self.configuration
        if not self._calling.context.radios.control(row).takes_loads:
            raise ScenarioError(f"offer() is for Wi-Fi and Bluetooth. {row.name} takes a power: use request()")
        if isinstance(share, bool) or not isinstance(share, numbers.Real) or not 0 <= float(share) <= 1:
            raise ScenarioError(f"offer() needs a share of the highest airtime, from 0 to 1, not {share!r}")
        return self._request(None if share == 1 else float(share) * row.p_max_nom_w).watts / row.p_max_nom_w

    def request_maximum(self) -> Power:
        """Ask for all that the device will give, also after a switch. Returns P_max,nom."""
        return self._request(None)

    def switch(self, to: Configuration | str, *, at_once: bool = False) -> None:
        """Change to another of this radio's configurations, at the end of the next burst unless `at_once`.

        The request stays, and other radios stay on the air. A new state holds for all of them. Where a call box cannot
        move a carrier of a call with two uplinks, that call is dropped and made again.
        """
        self._calling.require_call("switch")
        self._calling.switch(self._number, self._target("switch", to), at_once)

    def drop(self, *, to: Configuration | str | None = None, outage_s: float = 0.0, at_once: bool = False) -> None:
        """Drop the call at the end of the next burst unless `at_once`, see the power stop, and reconnect.

        With `to`, the device is changed while it has no call, and comes back in that configuration. `outage_s` adds to
        the silence. A call's first uplink takes its second with it. Every other radio drops alone.
        """
        self._calling.require_call("drop")
        stays = to is None or name_of(to) == self.configuration.name
        self._calling.drop(
            self._number, seconds("drop", outage_s), at_once, None if stays else self._target("drop", to)
        )

    def mean_power(self, last_s: float) -> Power:
        """The measured mean over the latest second, or up to two windows. NaN with no samples."""
        longest_s = 2 * self._recording.timeline.header.longest_window_s
        if not 1 <= seconds("mean_power", last_s) <= longest_s:
            raise ScenarioError(f"mean_power() looks back from 1 to {longest_s:g} s, not {last_s:g} s")
        self._waiting.now_s()
        self._waiting.for_fresh_samples()
        with self._recording.lock:
            profile = self._recording.profile
            level = profile.mean(profile.end_s - last_s, profile.end_s)[1 + self._number]
        return watts(float(level) / self._recording.timeline.level_per_w)

    def require(self, text: str, condition: Criterion | bool | np.bool_) -> None:
        """Fail the test unless `condition` holds. `text` says what must hold.

        True or False is judged now. A function of `Samples` must hold for every sample from now on.
        """
        if not isinstance(text, str) or not (callable(condition) or isinstance(condition, bool | np.bool_)):
            raise ScenarioError(
                'require() needs words and then a condition, as in require("low", lambda samples: samples.power_w < '
                '0.3) or require("low", test.mean_power(60) < dbm(20))'
            )
        if not callable(condition):
            if not condition:
                note_broken(self._recording, self._waiting.now_s(), text)
            return
        self._waiting.require_live_signal()
        self._criteria.append(own := OwnCriterion(text, condition, self._recording, type(self), self._number))
        self._recording.on_block.append(own)
        self._waiting.checks.append(own.raise_mistake)

    def _target(self, method: str, wanted: object) -> Configuration:
        context, name = self._calling.context, name_of(wanted)
        rows = {row.name: row for row in context.radios.rows[self._number]}
        if not isinstance(name, str) or name not in rows:
            raise ScenarioError(
                f"{method}() can go to {', '.join(rows)}, not to {name!r}. Name all of the test's configurations in "
                "@scenario(configurations=[...])"
            )
        if rows[name] is self.configuration:
            raise ScenarioError(f"switch() has nothing to do: the test is already on {name}")
        if self._recording.timeline.radios[self._number].is_sar:
            raise ScenarioError("a SAR test cannot switch: its reference holds for one configuration")
        return rows[name]

    def _request(self, request_w: float | None) -> Power:
        return watts(self._calling.request(self._number, request_w))

    def _latest_ratios(self) -> tuple[float, ...]:
        self._waiting.require_live_signal()
        self._waiting.now_s()
        self._recording.catch_up()
        return self._recording.rolling_ratios


def name_of(given: object) -> object:
    """The name of a configuration. Anything else is left for the caller to refuse."""
    return given.name if isinstance(given, Configuration) else given


def seconds(method: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise ScenarioError(f"{method}() needs a number of seconds, zero or more, not {value!r}")
    if float(value) > _LONGEST_STEP_S:
        raise ScenarioError(f"{method}() takes seconds, and at most {_LONGEST_STEP_S:g} (7 days), not {float(value):g}")
    return float(value)
