"""On a virtual clock a link may wait by the wall for its own bytes, but never for another link's."""

from contextlib import closing

import pytest

from tas_bench._link import stream
from tas_bench._link.stream import ByteStream
from tests.campaign import device_of, simulated


class Echo:
    def connected(self, connection):
        pass

    def received(self, connection):
        connection.send(bytes(connection.inbox))
        connection.inbox.clear()


@pytest.fixture
def links():
    with simulated(device_of("lte2-a1-body"), robot=None) as bench:
        address = f"socket://127.0.0.1:{bench.hub.listen('echo', Echo())}"
        with closing(ByteStream(address, bench.clock)) as one, closing(ByteStream(address, bench.clock)) as other:
            one.open()
            other.open()
            yield one, other, bench.clock


@pytest.fixture
def waits_s(monkeypatch):
    """Loopback as on a system where bytes are not there at once."""
    waits_s, is_readable = [], stream.socket_is_readable

    def is_readable_later(connection, wall_timeout_s):
        waits_s.append(wall_timeout_s)
        return wall_timeout_s > 0 and is_readable(connection, wall_timeout_s)

    monkeypatch.setattr(stream, "socket_is_readable", is_readable_later)
    return waits_s


def test_bytes_on_their_way_are_awaited_while_time_stands_still(links, waits_s):
    one, _, clock = links
    one.write(b"hello\n")
    assert (one.read_line(1), clock.now_s()) == ("hello", 0)


def test_bytes_for_another_link_cost_no_wall_time(links, waits_s):
    one, other, _ = links
    one.write(b"hello\n")
    assert other.read_available(1) == b""
    assert set(waits_s) == {0}
