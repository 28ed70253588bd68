"""EN-DC: an NR leg beside an LTE anchor."""

import contextlib
from abc import abstractmethod

from tas_bench.driver import Call, Configuration, InstrumentError, PowerCap
from tas_drivers._assisted.box import AssistedCallBox
from tas_drivers._assisted.leg import Leg, Stage
from tas_drivers._cellular.refusal import Unsupported, reason_against


class EndcCallBox(AssistedCallBox):
    _second: Leg | None = None

    @abstractmethod
    def _endc_legs(self, anchor: Call, nr: Call) -> tuple[Leg, Leg]:
        """No I/O. Raises `Unsupported`."""

    @abstractmethod
    def power_caps(self) -> tuple[PowerCap, ...]: ...

    def cannot_pair(self, primary: Configuration, secondary: Configuration) -> str | None:
        return reason_against(lambda: self._pair_for(Call(primary, 0.0), Call(secondary, 0.0)))

    def pair_operator_steps(self, primary: Configuration, secondary: Configuration) -> tuple[str, ...]:
        prompts: list[str] = []
        with contextlib.suppress(Unsupported):
            for leg in reversed(self._pair_for(Call(primary, 0.0), Call(secondary, 0.0))):
                prompts += self._prompts(leg, leg.set_up())
        return tuple(prompts)

    def connect(self, call: Call) -> float:
        self._second = None
        return super().connect(call)

    def connect_pair(self, primary: Call, secondary: Call) -> tuple[float, float]:
        anchor, second = self._pair_for(primary, secondary)
        self.make_safe()
        self._leg, self._second, self._call = anchor, second, primary
        self._before_call(anchor, second)
        self.run(second, second.set_up() + second.levels() + second.request())
        self.run(second, second.switch(True))
        self._bring_up(anchor)
        with self.explained("Check that the device has this EN-DC combination"):
            self.establish(second, self.settings.handover_timeout_s)
        return anchor.requested_w, second.requested_w

    def request_secondary(self, power_w: float | None) -> float:
        return self._request_on(self._live_second(), power_w)

    def change(self, call: Call) -> float:
        if self._second is None:
            return super().change(call)
        if not self._live_leg().row.same_radio(call.configuration):
            raise InstrumentError(f"{self.context.name} cannot move a call that has two uplinks")
        self._leg, _ = self._pair_for(call, self._second.call)
        self.run(self._leg, self._leg.levels() + self._leg.request())
        return self._leg.requested_w

    def drop(self) -> None:
        if self._second is not None:
            self.drop_secondary()
        super().drop()

    def reconnect(self) -> None:
        super().reconnect()
        if self._second is not None:
            self.reconnect_secondary()

    def drop_secondary(self) -> None:
        self.release(self._live_second())

    def reconnect_secondary(self) -> None:
        second = self._live_second()
        self.run(second, second.request())
        self.establish(second, self.settings.handover_timeout_s)

    def is_secondary_connected(self) -> bool:
        return self._second is not None and self.settled_stage(self._second) is Stage.CONNECTED

    def _pair_for(self, primary: Call, secondary: Call) -> tuple[Leg, Leg]:
        if (primary.configuration.technology, secondary.configuration.technology) != ("LTE", "NR"):
            raise Unsupported("the driver has two uplinks only in EN-DC, with LTE first and NR second")
        return self._endc_legs(primary, secondary)

    def _live_second(self) -> Leg:
        if self._second is None:
            raise InstrumentError(f"{self.context.name} has no call with two uplinks: connect a pair first")
        return self._second
