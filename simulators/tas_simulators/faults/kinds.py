"""What each fault does to the simulated bench."""

from collections.abc import Callable
from dataclasses import dataclass
from types import UnionType
from typing import Any, Literal

from tas_simulators._call_box import SimulatedCallBox
from tas_simulators.anritsu import Mt8000aSimulator
from tas_simulators.cmw500 import Cmw500Simulator
from tas_simulators.cmx500 import Cmx500Simulator
from tas_simulators.hub import Connection, Hub, Link
from tas_simulators.keysight_34970a import SimulatedReadout
from tas_simulators.phantom import SimulatedRobot
from tas_simulators.sensor import SimulatedSensor
from tas_simulators.uxm import UxmSimulator
from tas_simulators.wireless.iperf3 import Iperf3Simulator
from tas_simulators.wireless.link import Linked

_UNPLUGGED_DB = 150.0
_MOVES_TO_MID_SCAN = 60


@dataclass(frozen=True)
class Strike:
    """One fault on one instrument. `name` is empty for a fault of the phone or its cable."""

    hub: Hub
    name: str
    simulator: Any
    amount: float

    @property
    def link(self) -> Link:
        return self.hub.links[self.name]

    @property
    def end_s(self) -> float:
        return self.hub.world.now_s + self.amount


@dataclass(frozen=True)
class Target:
    """Which instruments a fault can hit: those whose simulator is one of `classes`."""

    noun: str
    classes: type | UnionType


@dataclass(frozen=True)
class FaultKind:
    description: str
    apply: Callable[[Strike], object]
    target: Target | None
    group: Literal["link", "bench", "standing"]
    amount_key: str | None = None
    default_amount: float = 0.0
    default_at_s: float | None = None
    """None for a seeded moment."""


def _late_reply(strike: Strike) -> None:
    def spoil(connection: Connection, reply: bytes) -> None:
        connection.hold(strike.amount)
        connection.send(reply)

    strike.link.spoil = spoil


def _stall(strike: Strike) -> None:
    def spoil(connection: Connection, reply: bytes) -> None:
        middle = len(reply) // 2
        connection.send(reply[:middle])
        connection.hold(strike.amount)
        connection.send(reply[middle:])

    strike.link.spoil = spoil


def _no_terminator(strike: Strike) -> None:
    strike.simulator.ends_blocks_with_line_feed = False


def _last_user(strike: Strike) -> None:
    strike.simulator.leave_as_last_user(strike.hub.world.random(f"the last user of {strike.name}"))


def _silence(strike: Strike) -> None:
    strike.link.silent_until_s = max(strike.link.silent_until_s, strike.end_s)


def _refuse(strike: Strike) -> None:
    strike.link.refusing_until_s = max(strike.link.refusing_until_s, strike.end_s)
    strike.hub.disconnect(strike.name, reset=True)


def _power_cycle(strike: Strike) -> None:
    _refuse(strike)
    strike.simulator.power_cycle()


def _unknown_loss(strike: Strike) -> None:
    strike.hub.world.paths.cable_db += strike.amount


def _sensor_loss(strike: Strike) -> None:
    strike.simulator.catch_up()
    strike.simulator.extra_loss_db += strike.amount


def _dropped_samples(strike: Strike) -> None:
    strike.simulator.catch_up()
    strike.simulator.drop_share = strike.amount / 100


def _stop_in_scan(strike: Strike) -> None:
    strike.simulator.trips_at_move = strike.simulator.moves_received + _MOVES_TO_MID_SCAN


def _cut_link(strike: Strike) -> None:
    strike.simulator.cut_link(True)
    strike.hub.world.after(strike.amount, lambda: strike.simulator.cut_link(False))


_LINK = Target("access point", Linked)
_SERVER = Target("iperf3 server", Iperf3Simulator)
_ANY = Target("instrument", object)
_CALL_BOX = Target("call box", SimulatedCallBox | Linked)
_PAIR_BOX = Target("call box for two radios", Cmw500Simulator | Cmx500Simulator | Mt8000aSimulator | UxmSimulator)
_METER = Target("power meter", SimulatedSensor)
_BUFFER = Target("buffered power meter", SimulatedSensor)
_SETTINGS = Target("instrument with settings", SimulatedCallBox | SimulatedSensor | SimulatedReadout | SimulatedRobot)
_ROBOT = Target("robot", SimulatedRobot)

KINDS = {
    "late-reply": FaultKind(
        "the next reply is late, and would answer the next query", _late_reply, _ANY, "link", "for", 8
    ),
    "stall": FaultKind("the next reply stops half-way", _stall, _ANY, "link", "for", 60),
    "close": FaultKind("the instrument closes the link", lambda it: it.hub.disconnect(it.name), _ANY, "link"),
    "reset": FaultKind("the link is reset", lambda it: it.hub.disconnect(it.name, reset=True), _ANY, "link"),
    "silence": FaultKind("the link stays open and nothing gets through", _silence, _ANY, "link", "for", 12),
    "refuse": FaultKind("the link is reset, and so is each new one", _refuse, _ANY, "link", "for", 10),
    "power-cycle": FaultKind(
        "the instrument returns with its power-on settings", _power_cycle, _ANY, "link", "for", 10
    ),
    "no-terminator": FaultKind("binary blocks lose their final line feed", _no_terminator, _BUFFER, "link"),
    "lost-call": FaultKind("the call is lost", lambda it: it.simulator.lose_call(), _CALL_BOX, "bench"),
    "lost-leg": FaultKind(
        "the second of two radios loses its link", lambda it: it.simulator.lose_secondary(), _PAIR_BOX, "bench"
    ),
    "failed-handover": FaultKind(
        "the next hand-over fails", lambda it: it.simulator.fail_next_handover(), _CALL_BOX, "bench", default_at_s=0.0
    ),
    "no-traffic": FaultKind("the device stays joined, and sends nothing", _cut_link, _LINK, "bench", "for", 20),
    "dead-server": FaultKind(
        "the device's iperf3 server dies", lambda it: it.simulator.stop_server(), _SERVER, "bench"
    ),
    "full-buffer": FaultKind("the sensor's buffer is full", lambda it: it.simulator.fill_buffer(), _BUFFER, "bench"),
    "overload": FaultKind(
        "the sensor is overloaded", lambda it: it.simulator.overload(it.amount), _METER, "bench", "for", 15
    ),
    "stuck": FaultKind(
        "the sensor repeats one value", lambda it: it.simulator.stick(it.amount), _METER, "bench", "for", 60
    ),
    "protective-stop": FaultKind("the robot stops itself", lambda it: it.simulator.protective_stop(), _ROBOT, "bench"),
    "reboot": FaultKind("the phone restarts", lambda it: it.hub.world.phone.restart(), None, "bench"),
    "unknown-loss": FaultKind(
        "extra loss in the cable that the sensor and the call box share", _unknown_loss, None, "standing", "db", 3
    ),
    "last-user": FaultKind("the instruments start from random, legal settings", _last_user, _SETTINGS, "standing"),
    "small-battery": FaultKind(
        "the phone warms up, and its battery lasts this long in a call. The bench file gets health steps and limits",
        lambda it: it.hub.world.battery.limit(max(it.amount, 60)),
        None,
        "standing",
        "for",
        10800,
    ),
    "flat-battery": FaultKind(
        "the phone goes off, and stays off until it is charged",
        lambda it: it.hub.world.battery.empty(),
        None,
        "standing",
    ),
    "stop-in-scan": FaultKind("the robot stops itself in the next area scan", _stop_in_scan, _ROBOT, "standing"),
    "sensor-loss": FaultKind("extra loss in the sensor's own branch", _sensor_loss, _METER, "standing", "db", 3),
    "unplugged": FaultKind("the sensor's cable is off", _sensor_loss, _METER, "standing", None, _UNPLUGGED_DB),
    "dropped-samples": FaultKind("the sensor loses samples", _dropped_samples, _METER, "standing", "percent", 10),
}
