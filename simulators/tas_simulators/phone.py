"""One simulated phone: its radios, which instruments command, and a TAS algorithm that has the last word."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from tas_bench.simulation import Configuration, Device
from tas_simulators.algorithm import PhoneConfiguration, PowerRequest, TasAlgorithm
from tas_simulators.emissions import BURST_S, Emissions
from tas_simulators.firmware import AlgorithmError, Firmware, configuration_of, partners_of
from tas_simulators.paths import RfPaths
from tas_simulators.transmitter import Transmitter

BOOT_S = 20.0
_CELLULAR_LEGS = 2
_LEAST_BURST_W = 1e-7
_LEAST_SCALING = 0.25


@dataclass(frozen=True)
class Uplink:
    """What a call box has scheduled, or what the traffic on a link would take, spelt as in a device table."""

    technology: str
    band: str
    duplex: str
    modulation: str
    frequency_hz: float
    duty_cycle: float = 1.0
    mode: str = ""


@dataclass(frozen=True)
class PowerCommand:
    """Burst powers, as a call box gives them."""

    burst_w: float | None = None
    """None for maximum power."""
    closed_loop: bool = False
    """If so, `burst_w` is wanted at the call box's connector, and the true path loss adds to it."""
    cap_burst_w: float = math.inf
    """The signalled P-max."""
    total_cap_burst_w: float = math.inf
    """A cap on both legs together. The first leg is served first."""


@dataclass
class Leg:
    """One uplink. Leg 0 is a call's anchor or primary carrier, and leg 1 is the radio added to it. Any others are links
    of Wi-Fi or Bluetooth.
    """

    number: int
    owner: object = None
    uplink: Uplink | None = None
    command: PowerCommand = field(default_factory=PowerCommand)
    row: Configuration | None = None
    nominal_w: float = 0.0
    """What the firmware has set."""
    latest_w: float = 0.0
    """The true power when it last sent."""
    granted_w: float = 0.0
    """What the algorithm has allowed for this period."""
    is_paused: bool = False
    """The algorithm has refused it any power."""
    duty: float = 1.0
    chains: int = 1
    """The most that it has used."""
    was_partner: bool = False
    """Its antenna was chosen for it, to go with another radio."""


class Phone:
    """The device under test. Every method acts at the time of the last `advance`, which the world keeps up to date."""

    def __init__(self, device: Device, paths: RfPaths, make_algorithm: Callable[[], TasAlgorithm]) -> None:
        self.emissions = Emissions()
        self.transmitter = Transmitter()
        self.legs = [Leg(number) for number in range(_CELLULAR_LEGS)]
        self.state = device.configurations[0].state
        self.antenna = device.configurations[0].antenna
        self.tas_enabled = self.has_power = True
        self.parameter_set = device.parameter_set()
        self.failure: str | None = None
        """What the algorithm did wrong. The phone is then silent until it restarts."""
        self.on_restart: list[Callable[[], None]] = []
        """Call boxes listen here, to lose their call."""
        self._device = device
        self._paths = paths
        self._make_algorithm = make_algorithm
        self._firmware: Firmware | None = None
        self._now_s = self._next_tick_s = self._ready_at_s = 0.0
        self._requests: tuple[PowerRequest, ...] = ()
        self._sending: list[Leg] = []
        self._total_burst_w: float | None = None
        self._chain_rows: dict[str, tuple[Configuration, ...]] = {}
        self._windows_s: Mapping[str, float] = {}
        self._views: dict[str, PhoneConfiguration] = {}
        self._power_up()

    @property
    def ready(self) -> bool:
        """Whether it can attach and answer: not while it boots, or while its battery is flat."""
        return self.has_power and self._now_s >= self._ready_at_s

    @property
    def uplink(self) -> Uplink | None:
        """The uplink of its first radio, like `row`."""
        return self._first_leg.uplink

    @property
    def row(self) -> Configuration | None:
        return self._first_leg.row

    @property
    def _first_leg(self) -> Leg:
        return next((leg for leg in self.legs[_CELLULAR_LEGS:] if leg.uplink and not self.legs[0].uplink), self.legs[0])

    def add_leg(self) -> int:
        """One more radio, for a link of Wi-Fi or Bluetooth."""
        self.legs.append(Leg(len(self.legs)))
        return len(self.legs) - 1

    def supports(self, technology: str, band: str) -> bool:
        return bool(self.rows_in(technology, band))

    def supports_pair(self, first: Uplink, second: Uplink) -> bool:
        names = {row.name for row in self.rows_in(second.technology, second.band)}
        rows = self.rows_in(first.technology, first.band)
        return any(names.intersection(partners_of(self._device, row)) for row in rows)

    def sent_burst_w(self, leg: int = 0) -> float:
        """The level of the leg's latest burst. A pause does not change it."""
        uplink = self.legs[leg].uplink
        return self.legs[leg].latest_w / uplink.duty_cycle if uplink else 0.0

    def transmit(self, owner: object, uplink: Uplink, command: PowerCommand, leg: int = 0) -> None:
        """Start or change an uplink. `owner` is the cell, and the latest one wins."""
        self.legs[leg].owner, self.legs[leg].uplink, self.legs[leg].command = owner, uplink, command
        self._settle()

    def fall_silent(self, owner: object, leg: int | None = None) -> None:
        """End that leg, or else every leg, if `owner` has it."""
        if ended := [each for each in self.legs if each.owner is owner and leg in (None, each.number)]:
            for each in ended:
                each.owner = each.uplink = None
                each.was_partner = False
            self._settle()

    def restart(self) -> None:
        """Forgets the call, the history, the state and the parameter set. TAS comes back enabled."""
        for leg in self.legs:
            self.fall_silent(leg.owner)
        self.state, self.antenna = self._device.configurations[0].state, self._device.configurations[0].antenna
        self.tas_enabled = True
        self.set_parameters(None)
        self._ready_at_s = self._now_s + BOOT_S
        self._power_up()
        for listener in self.on_restart:
            listener()

    def set_state(self, state: str) -> None:
        self.state = state
        self._settle()

    def set_antenna(self, antenna: str) -> None:
        for leg in self.legs:
            leg.was_partner &= antenna == self.antenna
        self.antenna = antenna
        self._settle()

    def set_tas(self, enabled: bool) -> None:
        self.tas_enabled = enabled
        self._settle()

    def set_parameters(self, name: str | None) -> None:
        """Use the parameter set of this name, or with None the first."""
        if (wanted := self._device.parameter_set(name)) is not self.parameter_set:
            self.parameter_set, self._views = wanted, {}
            self._settle()

    def set_windows(self, windows_s: Mapping[str, float]) -> None:
        """Set each row's window, by the row's name."""
        self._windows_s, self._views = dict(windows_s), {}
        self._settle()

    def advance(self, now_s: float) -> None:
        while (firmware := self._firmware) is not None and self._next_tick_s <= now_s:
            if self.transmitter.drifts:
                share = sum(leg.nominal_w / leg.row.p_max_nom_w for leg in self.legs if leg.row)
                self.transmitter.warm(share, firmware.period_s)
            powers_w = self._granted_w(firmware) if self.tas_enabled else [[each.power_w] for each in self._requests]
            for leg, request, chains_w in zip(self._sending, self._requests, powers_w, strict=True):
                self._send(self._next_tick_s, leg, chains_w)
                leg.granted_w, leg.is_paused = leg.nominal_w, request.power_w > 0 and not leg.nominal_w
            self._next_tick_s += firmware.period_s
        self._now_s = now_s

    def _granted_w(self, firmware: Firmware) -> list[list[float]]:
        try:
            return firmware.step(self._next_tick_s, self._requests)
        except AlgorithmError as error:
            self.failure, self._firmware = str(error), None
            return [[0.0]] * len(self._requests)

    def _send(self, time_s: float, leg: Leg, chains_w: Sequence[float]) -> None:
        """One power stands for every chain. An idle link sends nothing, whatever it is allowed."""
        rows = self.rows_by_chain(leg.row) if leg.row else ()
        gain = self.transmitter.gain(leg.row) if leg.row and leg.duty else 0.0
        if leg.number < _CELLULAR_LEGS and self._total_burst_w:
            chains_w = [self._within_total_w(leg, power_w, self._total_burst_w) for power_w in chains_w]
        leg.nominal_w = max(chains_w)
        leg.latest_w = (leg.nominal_w * gain or leg.latest_w) if leg.row else 0.0
        leg.chains = max(leg.chains, len(rows))
        duty = leg.duty if gain and rows[0].technology in BURST_S else 1.0
        for chain in range(leg.chains):
            if chain < len(rows):
                self.emissions.record(
                    time_s, chains_w[chain % len(chains_w)] * gain, rows[chain], leg.number, chain, duty
                )
            else:
                self.emissions.record(time_s, 0.0, None, leg.number, chain)

    def _within_total_w(self, leg: Leg, power_w: float, total_burst_w: float) -> float:
        """TS 38.101-3, 6.2B.4: LTE is served first. NR gets the rest, or nothing if that is over 6 dB too little."""
        anchor, power_w = self.legs[0], min(power_w, total_burst_w * leg.duty)
        left_w = (total_burst_w - (anchor.nominal_w / anchor.duty if leg.number else 0.0)) * leg.duty
        return 0.0 if leg.number and left_w < _LEAST_SCALING * power_w else min(power_w, left_w)

    def rows_by_chain(self, row: Configuration) -> tuple[Configuration, ...]:
        """The row as each of its antenna ports sends it."""
        if row.name not in self._chain_rows:
            copies = tuple(row.model_copy(update={"antenna": antenna, "chains": ()}) for antenna in row.antennas)
            self._chain_rows[row.name] = copies if copies[1:] else (row,)
        return self._chain_rows[row.name]

    def _power_up(self) -> None:
        self._next_tick_s = self._now_s
        try:
            self._firmware = Firmware(self._make_algorithm)
        except AlgorithmError as error:
            self.failure, self._firmware = str(error), None

    def _settle(self) -> None:
        """Between two calls of the algorithm the power can only fall, and a new configuration starts silent."""
        requests: list[PowerRequest] = []
        self._sending = []
        left_burst_w = min((leg.command.total_cap_burst_w for leg in self.legs if leg.uplink), default=math.inf)
        for leg in self.legs:
            before, leg.row = leg.row, self._find_row(leg)
            power_w = 0.0
            if leg.number == 1:
                self._total_burst_w = self._device.total_power_w([each.row for each in self.legs[:2] if each.row])
            if leg.row is not before:
                leg.granted_w, leg.is_paused = 0.0, False
            if leg.row is not None and leg.uplink is not None:
                number, leg.duty = leg.number, leg.uplink.duty_cycle
                if leg.number < _CELLULAR_LEGS:
                    request_w = self._request_w(leg.row, leg.uplink, leg.command)
                    request_w = min(request_w, max(left_burst_w, _LEAST_BURST_W) * leg.duty)
                    left_burst_w -= request_w / leg.duty
                else:
                    number, leg.duty = requests[-1].leg + 1 if requests else 0, min(leg.duty, leg.row.duty_cycle)
                    request_w = leg.row.p_max_nom_w * (leg.duty / leg.row.duty_cycle)
                requests.append(PowerRequest(request_w, self._view(leg.row), number, leg.duty))
                self._sending.append(leg)
                if not self.tas_enabled:
                    power_w = request_w
                elif leg.row is before:
                    power_w = min(request_w, leg.nominal_w if leg.number < _CELLULAR_LEGS else leg.granted_w)
            self._send(self._now_s, leg, [power_w])
        self._requests = tuple(requests)

    def _request_w(self, row: Configuration, uplink: Uplink, command: PowerCommand) -> float:
        burst_w = math.inf if command.burst_w is None else command.burst_w
        if command.closed_loop and 0 < burst_w < math.inf:
            loss_db = self._paths.to_base_station_db(uplink.frequency_hz)
            burst_w = self.transmitter.closed_loop_burst_w(row, burst_w * 10 ** (loss_db / 10))
        maximum_w = self.transmitter.maximum_w(row, uplink.modulation)
        # The maximum is a burst level, so its mean follows the duty cycle of the call.
        burst_w = min(burst_w, command.cap_burst_w)
        return min(burst_w * uplink.duty_cycle, maximum_w * (uplink.duty_cycle / row.duty_cycle))

    def rows_in(self, technology: str, band: str) -> list[Configuration]:
        return [row for row in self._device.configurations if row.band == band and row.technology == technology]

    def _find_row(self, leg: Leg) -> Configuration | None:
        """The phone chooses the antenna of an added leg itself: the one that is declared with the first leg's row."""
        if (uplink := leg.uplink) is None:
            return None
        if leg.number >= _CELLULAR_LEGS:
            return self._find_link_row(leg, uplink)
        first = self.legs[0].row if leg.number else None
        if leg.number and first is None and leg.row in self.rows_in(uplink.technology, uplink.band):
            return leg.row
        partners = partners_of(self._device, first) if first else {}
        return min(
            self.rows_in(uplink.technology, uplink.band),
            key=lambda row: (
                row.name not in partners,
                row.antenna != self.antenna,
                row.state != self.state,
                row.modulation != uplink.modulation,
                abs(row.duty_cycle - uplink.duty_cycle),
                abs(row.frequency_mhz * 1e6 - uplink.frequency_hz),
                not partners_of(self._device, row),
            ),
            default=None,
        )

    def _find_link_row(self, leg: Leg, uplink: Uplink) -> Configuration | None:
        """The row of a link. A link keeps its antenna when the radios beside it go."""
        others = {other.row.name for other in self.legs if other.row and other.uplink and other is not leg}
        antenna = leg.row.antenna if leg.row and leg.was_partner else self.antenna
        found = min(
            self.rows_in(uplink.technology, uplink.band),
            key=lambda row: (
                row.state != self.state,
                -len(others.intersection(partners_of(self._device, row))),
                row.antenna != antenna,
                row.mode not in ("", uplink.mode),
                abs(row.frequency_mhz * 1e6 - uplink.frequency_hz),
            ),
            default=None,
        )
        leg.was_partner |= found is not None and not others.isdisjoint(partners_of(self._device, found))
        return found

    def _view(self, row: Configuration) -> PhoneConfiguration:
        if row.name not in self._views:
            device = self._device.under(self.parameter_set.name if self.parameter_set else None)
            limit_dbm = row.p_limit_nom_dbm - self.transmitter.back_off_db(row)
            calibrated = row.model_copy(update={"p_limit_nom_dbm": limit_dbm})
            self._views[row.name] = configuration_of(device, calibrated, self._windows_s)
        return self._views[row.name]
