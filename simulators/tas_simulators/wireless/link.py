"""The phone's end of one Wi-Fi or Bluetooth link: joining, and sending what traffic there is."""

from collections.abc import Callable
from dataclasses import replace

from tas_simulators.phone import PowerCommand, Uplink
from tas_simulators.world import Timer, World

_SCAN_S = 2.0
_LIFELIKE_SCAN_S = (3.0, 8.0)
_LEAK_W, _LIFELIKE_LEAK_W = 1e-9, 1e-6


class Linked:
    """What a fault can do to any simulated instrument that has a `Link`. Use it inside `with world:`."""

    link: "Link"

    def be_lifelike(self) -> None:
        self.link.be_lifelike()

    def lose_call(self) -> None:
        self.link.lose()

    def cut_link(self, is_cut: bool) -> None:
        self.link.cut(is_cut)

    def fail_next_handover(self) -> None:
        self.link.misses_next_move = True


class Link:
    """An instrument calls `serve` when its signal comes on, and `offer` with the airtime that its traffic takes."""

    def __init__(self, world: World, name: str, joins_by_itself: bool) -> None:
        self.joins_by_itself = joins_by_itself
        self.misses_next_move = False
        """The phone will not follow the next change of channel by itself."""
        self.is_cut = False
        """As with the cable off: the phone sends nothing, and neither end learns of it."""
        self.leak_w = _LEAK_W
        """What the sensors see of the instrument's own signal, referred to the antenna port."""
        self.is_joined = False
        self.on_change: list[Callable[[], None]] = []
        """Called when the phone joins or leaves."""
        self._world = world
        self._leg = world.phone.add_leg()
        self._random = world.random(f"{name} link")
        self._scan_s = (_SCAN_S, _SCAN_S)
        self._signal: Uplink | None = None
        self._duty = 0.0
        self._timer = Timer(world)
        world.phone.on_restart.append(self.lose)

    @property
    def duty(self) -> float:
        """The airtime that the phone really takes. It is none while its algorithm pauses."""
        leg = self._world.phone.legs[self._leg]
        return leg.duty if leg.row and not leg.is_paused else 0.0

    @property
    def carries_traffic(self) -> bool:
        return self.is_joined and not self.is_cut

    def be_lifelike(self) -> None:
        self._scan_s, self.leak_w = _LIFELIKE_SCAN_S, _LIFELIKE_LEAK_W

    def serve(self, signal: Uplink | None) -> None:
        """A new signal, or none. The phone has to join afresh."""
        self._set_signal(signal)
        if signal and self._misses_move():
            self._set_joined(False)
        else:
            self.lose()

    def switch_channel(self, signal: Uplink) -> None:
        """The phone follows within its band. Otherwise it stays behind, and does not find the signal by itself."""
        follows = not self._misses_move() and self._signal is not None and self._signal.band == signal.band
        self._set_signal(signal)
        if follows:
            self._send()
        else:
            self._set_joined(False)

    def lose(self) -> None:
        """The link fails."""
        self._set_joined(False)
        if self.joins_by_itself:
            self.join()

    def join(self) -> None:
        """Look for the signal until it is found."""
        phone = self._world.phone

        def look() -> None:
            if (signal := self._signal) is None:
                return
            if phone.ready and not self.is_cut and phone.supports(signal.technology, signal.band):
                self._set_joined(True)
            else:
                self._timer.start(_SCAN_S, look)

        if not self.is_joined:
            self._timer.start(float(self._random.uniform(*self._scan_s)), look)

    def cut(self, is_cut: bool = True) -> None:
        self.is_cut = is_cut
        self._send()

    def offer(self, duty: float) -> None:
        if duty != self._duty:
            self._duty = duty
            self._send()

    def _misses_move(self) -> bool:
        misses, self.misses_next_move = self.misses_next_move, False
        return misses

    def _set_signal(self, signal: Uplink | None) -> None:
        self._signal, world = signal, self._world
        rows = world.phone.rows_in(signal.technology, signal.band) if signal else []
        by_antenna = {each.antenna: each for row in rows for each in world.phone.rows_by_chain(row)}
        for chain, antenna in enumerate(world.device.antennas):
            world.leaks.record(world.now_s, self.leak_w, by_antenna.get(antenna), self._leg, chain)

    def _set_joined(self, is_joined: bool) -> None:
        self._timer.cancel()
        was_joined, self.is_joined = self.is_joined, is_joined
        self._send()
        for listener in self.on_change if is_joined != was_joined else ():
            listener()

    def _send(self) -> None:
        if self.is_joined and self._signal is not None:
            uplink = replace(self._signal, duty_cycle=0.0 if self.is_cut else self._duty)
            self._world.phone.transmit(self, uplink, PowerCommand(), self._leg)
        else:
            self._world.phone.fall_silent(self)
