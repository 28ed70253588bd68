"""The control of a Wi-Fi or Bluetooth radio: an adapter around an `AccessPoint` and a `TrafficSource`.

Such a radio takes no power command. A request for a power becomes the load at which it sends that mean with TAS off.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tas_bench._bench.equipment import Equipment
from tas_bench._bench.radios import Rows
from tas_bench._model.configuration import Configuration
from tas_bench._model.record import LoadCurve, TrafficCount
from tas_bench._model.roles import Call

_LOADS = (0.0, 0.1, 0.3, 0.6, 0.8, 1.0)
_UNMEASURED = LoadCurve(loads=(0.0, 1.0), shares=(0.0, 1.0), flows=None)
# A count over a few seconds is this near to its load by chance.
_WHOLE_FLOW = 0.9


class TrafficControl:
    """One radio's link to an access point, and the traffic over it."""

    depends_on = None
    takes_loads = True

    def __init__(self, equipment: Equipment, access_point: str, source: str) -> None:
        self.name, self.instruments = access_point, tuple(dict.fromkeys((access_point, source)))
        self.curves: dict[str, LoadCurve] = {}
        """By configuration. Without one, a load is taken to give the same share of the airtime."""
        self._equipment, self._source_name = equipment, source
        self._point, self._source = equipment.access_points[access_point], equipment.traffic_sources[source]
        self._load = self._wanted_load = self._counted_at_s = 0.0
        self._count = TrafficCount()
        self._row: Configuration

    @property
    def highest_airtime(self) -> float:
        return self._source.highest_airtime()

    def duty_share(self, row: Configuration) -> float:
        return self.curves.get(row.name, _UNMEASURED).airtime_share

    def cannot_change(self, source: Configuration, target: Configuration) -> None:
        return None

    def operator_steps(self, rows: Rows, drop: bool, dependents: Rows = ()) -> tuple[str, ...]:
        return ()

    def connect(self, call: Call, *dependents: Call) -> tuple[float, ...]:
        self._offer(0.0)
        self._equipment.do(self.name, partial(self._point.connect, call))
        self._row = call.configuration
        return (self.request(call.request_w),)

    def request(self, power_w: float | None) -> float:
        curve, highest_w = self._curve, self._row.p_max_nom_w * self.duty_share(self._row)
        self._wanted_load = 1.0 if power_w is None else curve.load_for(power_w / highest_w)
        return highest_w * float(np.interp(self._offer(self._wanted_load), curve.loads, curve.shares))

    def prepare_change(self, call: Call) -> None:
        return None

    def change(self, call: Call) -> float:
        if not self._row.same_radio(call.configuration):
            self._offer(0.0)
            self._equipment.do(self.name, partial(self._point.change, call), repeat=False)
        self._count_flow()
        self._row = call.configuration
        return self.request(call.request_w)

    def drop(self) -> None:
        self._offer(0.0)
        self._equipment.do(self.name, self._point.drop)

    def reconnect(self) -> None:
        self._equipment.do(self.name, self._point.reconnect)
        self._offer(self._wanted_load)

    def is_connected(self) -> bool:
        return self._equipment.do(self.name, self._point.is_connected)

    def call_as_made(self) -> None:
        return None

    def power_caps(self, radio: int) -> None:
        return None

    def count_traffic(self, least_s: float) -> TrafficCount | None:
        self._count_flow()
        if not self._count.loaded_s or self._count.loaded_s < least_s:
            return None
        count, self._count = self._count, TrafficCount()
        return count

    def hang_up(self) -> None:
        self._load = 0.0
        self._equipment.do(self._source_name, self._source.make_safe)
        self._equipment.do(self.name, self._point.make_safe)

    def calibrate(self, read: Callable[[], float], airtime_share: float = 1.0) -> LoadCurve:
        """With TAS off and the device joined: find what each load gives, and end on the full one.

        `read` gives a mean that is in proportion to the power.
        """
        equipment, loads, levels, flows, counted_s = self._equipment, [], [], [], 0.0
        for wanted in _LOADS:
            loads.append(load := self._offer(wanted))
            equipment.clock.sleep(equipment.bench.rules.settle_s)
            equipment.do(self._source_name, self._source.flow)
            levels.append(read())
            flow = equipment.do(self._source_name, self._source.flow)
            flows.append(load if flow.load >= _WHOLE_FLOW * load else flow.load)
            counted_s += flow.duration_s
        rising = np.maximum.accumulate(levels) - (0.0 if loads[0] else levels[0])
        shares = rising / rising[-1] if rising[-1] > 0 else np.array(loads)
        self._count, self._wanted_load = TrafficCount(), 1.0
        self.curves[self._row.name] = curve = LoadCurve(
            loads=loads, shares=shares.tolist(), flows=flows if counted_s else None, airtime_share=airtime_share
        )
        return curve

    @property
    def _curve(self) -> LoadCurve:
        return self.curves.get(self._row.name, _UNMEASURED)

    def _offer(self, load: float) -> float:
        self._count_flow()
        self._load = self._equipment.do(self._source_name, partial(self._source.offer, load))
        self._counted_at_s = self._equipment.clock.now_s()
        return self._load

    def _count_flow(self) -> None:
        if not self._load:
            return
        flow, now_s = self._equipment.do(self._source_name, self._source.flow), self._equipment.clock.now_s()
        if (flows := self._curve.flows) is not None:
            before, due = self._count, float(np.interp(self._load, self._curve.loads, flows))
            self._count = TrafficCount(
                loaded_s=before.loaded_s + now_s - self._counted_at_s,
                counted_s=before.counted_s + flow.duration_s,
                due_load_s=before.due_load_s + due * flow.duration_s,
                arrived_load_s=before.arrived_load_s + flow.load * flow.duration_s,
                trouble=before.trouble or flow.trouble,
            )
        self._counted_at_s = now_s
