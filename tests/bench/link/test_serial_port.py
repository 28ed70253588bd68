"""On Windows each change of a port's settings, its time-out too, damages the bytes that are still leaving."""

import threading

import pytest
import serial
from serial.urlhandler import protocol_loop

from tas_bench._base.clock import RealClock
from tas_bench.driver import ByteStream, LinkError


def test_a_port_is_set_up_once_and_still_keeps_each_deadline(monkeypatch):
    class Port(protocol_loop.Serial):
        def _reconfigure_port(self):
            set_up.append(self)

    set_up, clock = [], RealClock()
    monkeypatch.setattr(serial, "Serial", Port)
    (stream := ByteStream("loop://", clock)).open()
    set_up_on_opening = len(set_up)
    assert stream.read_available() == b""
    stream.write(b"G1 X10\n?")
    assert (stream.read_line(60), stream.read_available()) == ("G1 X10", b"?")
    threading.Timer(0.2, stream.write, [b"late\n"]).start()
    assert stream.read_line(60) == "late"
    began_s = clock.now_s()
    with pytest.raises(LinkError, match=r"no reply within 0\.2 s"):
        stream.read_line(0.2)
    assert clock.now_s() - began_s >= 0.2 and len(set_up) == set_up_on_opening
