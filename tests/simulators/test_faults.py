"""Each link fault is seen from a plain socket, so that no driver's recovery can hide what it does."""

import select
import socket

import pytest

from tas_bench._base.errors import InputError
from tas_simulators import command
from tas_simulators.faults.injector import FaultInjector
from tas_simulators.faults.kinds import KINDS
from tas_simulators.faults.spec import describe_faults, parse_fault
from tas_simulators.hub import HOST
from tas_simulators.sensor import SimulatedSensor
from tests.rig import Rig


class Box(SimulatedSensor):
    level = "0"

    def reset(self):
        self.level = "0"

    @command("ECHO?")
    def echo(self, text):
        return text

    @command("LEVel")
    def set_level(self, level):
        self.level = level


class Wire:
    def __init__(self, rig):
        self.rig = rig
        self.boxes = {name: Box(rig.world, name, ()) for name in ("box", "idle")}
        self.ports = {name: rig.hub.listen(name, box) for name, box in self.boxes.items()}
        self.socket = None
        self.reopen()

    def reopen(self):
        if self.socket:
            self.socket.close()
        self.socket = socket.create_connection((HOST, self.ports["box"]))
        self.rig.clock.message_sent()

    def inject(self, *specs, test="test", attempt=1):
        self.faults = FaultInjector(self.rig.hub, self.boxes, [parse_fault(spec) for spec in specs])
        self.faults.recording_started(test, attempt)
        self.wait(0.1)

    def wait(self, duration_s):
        self.rig.clock.sleep(duration_s)
        self.rig.hub.serve(False)

    def ask(self, text):
        self.socket.sendall(text.encode() + b"\n")
        self.rig.clock.message_sent()
        return self.read()

    def read(self):
        """None for silence, and no bytes for a close."""
        return self.socket.recv(999) if select.select([self.socket], [], [], 0.05)[0] else None


@pytest.fixture
def wire():
    with Rig() as rig:
        wire = Wire(rig)
        yield wire
        wire.socket.close()


def test_a_late_reply_comes_ahead_of_the_next_one(wire):
    wire.inject("late-reply:box,at=0")
    assert wire.ask("ECHO? first") is None
    wire.wait(5)
    assert wire.ask("ECHO? second") is None
    wire.wait(3.1)
    assert wire.read() == b"first\nsecond\n"
    assert wire.ask("ECHO? third") == b"third\n"


def test_a_stall_cuts_a_reply_in_two(wire):
    wire.inject("stall:box,at=0,for=20")
    assert wire.ask("ECHO? -12.345") == b"-12."
    wire.wait(19)
    assert wire.read() is None
    wire.wait(1.1)
    assert wire.read() == b"345\n"


def test_a_close_and_a_reset_differ_and_allow_a_new_link(wire):
    wire.inject("close:box,at=0")
    assert wire.read() == b""
    wire.reopen()
    wire.inject("reset:box,at=0")
    with pytest.raises(ConnectionError):
        wire.read()
    wire.reopen()
    assert wire.ask("ECHO? a") == b"a\n"


def test_silence_swallows_commands_on_new_links_too(wire):
    wire.inject("silence:box,at=0,for=12")
    wire.reopen()
    assert wire.ask("LEV 5;:ECHO? a") is None
    wire.wait(12)
    assert wire.ask("ECHO? b") == b"b\n"
    assert wire.boxes["box"].level == "0"


@pytest.mark.parametrize(("kind", "level"), [("refuse", "5"), ("power-cycle", "0")])
def test_reconnections_are_refused_for_a_while(wire, kind, level):
    wire.ask("LEV 5;*OPC?")
    wire.inject(f"{kind}:box,at=0,for=10s")
    with pytest.raises(ConnectionError):
        wire.reopen()
        wire.read()
    wire.wait(10)
    wire.reopen()
    assert wire.ask("ECHO? a") == b"a\n"
    assert wire.boxes["box"].level == level


def test_only_blocks_lose_their_terminator(wire):
    wire.inject("no-terminator:box,at=0")
    assert [wire.ask(f"ECHO? {text}") for text in ("a", "#11x", "#11y")] == [b"a\n", b"#11x", b"#11y"]


def test_a_link_fault_with_no_instrument_hits_the_one_in_use(wire):
    wire.ask("*OPC?")
    wire.inject(*["close,at=0"] * 8)
    assert {fault.instruments for fault in wire.faults.injected} == {("box",)}


@pytest.mark.parametrize(("options", "times_s"), [("", [50]), (",attempts=all", [50, 150])])
def test_a_moment_counts_from_each_recording_and_spares_retries(wire, options, times_s):
    wire.inject("close,at=50" + options)
    wire.wait(99.9)
    wire.faults.recording_started("test", 2)
    wire.wait(100)
    assert [fault.time_s for fault in wire.faults.injected] == pytest.approx(times_s)


def test_a_moment_that_a_test_did_not_reach_is_called_off(wire):
    wire.inject("close,at=500")
    wire.wait(399.9)
    wire.faults.recording_started("next", 1)
    wire.wait(1000)
    assert [fault.time_s for fault in wire.faults.injected] == pytest.approx([900])


def test_a_rate_is_seeded_and_has_its_mean():
    def times_s(seed):
        with Rig() as rig:
            rig.world.seed = seed
            faults = FaultInjector(rig.hub, {"box": Box(rig.world, "box", ())}, [parse_fault("close,rate=1000")])
            rig.clock.sleep(3600)
            with rig.world:
                return [fault.time_s for fault in faults.injected]

    assert times_s(1) == times_s(1) != times_s(2)
    assert len(times_s(1)) == pytest.approx(1000, abs=100)


def test_a_standing_fault_strikes_once_for_the_whole_run(wire):
    before_db = wire.rig.world.paths.cable_db
    wire.inject("unknown-loss,at=5,db=2")
    for test in ("second", "third"):
        wire.wait(10)
        wire.faults.recording_started(test, 1)
    assert wire.rig.world.paths.cable_db == before_db + 2


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("stal", "did you mean 'stall'"),
        ("", "unknown kind"),
        ("close,for=3", "close takes at=, rate=, attempts="),
        ("close,at=1,at=2", "once each"),
        ("close,at=-1", "at= takes a number from 0"),
        ("close,at=nan", "at= takes a number"),
        ("close,rate=0", "rate= takes a number"),
        ("close,rate=1,at=3", "neither"),
        ("close,attempts=2", "first or all"),
        ("reboot:box", "takes no instrument"),
        ("unplugged,rate=1", "unplugged takes at="),
        ("close:nothing", "no instrument 'nothing'; it has box, idle"),
        ("protective-stop", "has no robot"),
    ],
)
def test_a_bad_spec_says_what_is_wrong(wire, spec, message):
    with pytest.raises(InputError, match=f"--sim-fault {spec}: .*{message}"):
        wire.inject(spec)


def test_the_help_lists_every_kind():
    assert all(f"\n  {name} " in describe_faults() for name in KINDS)
