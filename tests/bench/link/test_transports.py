"""The link over each protocol that labs use, against the simulators' servers."""

import socket
import struct

import pytest
import pyvisa

from tas_bench._base.clock import RealClock
from tas_bench._bench.opening import open_bench
from tas_bench._model.device import Device
from tas_bench.driver import InstrumentError, LinkError, QueryRefusedError
from tas_bench.testing import make_driver, replay, scripted
from tas_drivers.rs_nrp import NrpSensor
from tas_simulators.bench import SimulatedBench
from tas_simulators.lan import TRANSPORTS
from tests.bench.link.test_scpi import Keyed, Toy
from tests.rig import Rig, row

LINE_FEEDS = b"\n" * 8


@pytest.fixture(params=TRANSPORTS)
def transport(request):
    return request.param


def toy_on(rig, **settings):
    toy = Toy(rig.world, "toy")
    driver = rig.driver(Keyed, "toy", address=rig.hub.listen_visa("toy", toy), **settings)
    driver.open()
    return toy, driver


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("ends_with_line_feed", [True, False])
def test_lines_and_blocks_stay_in_step(transport, real, ends_with_line_feed):
    with Rig(clock=RealClock() if real else None, transport=transport) as rig:
        toy, driver = toy_on(rig)
        toy.ends_blocks_with_line_feed = ends_with_line_feed
        for level in (3, 4):
            for _ in range(2):
                assert driver.query_block("DATA?", "<f4").astype("<f4").tobytes() == LINE_FEEDS
            driver.write(f"LEV {level}")
            assert driver.query_number("LEV?") == level
        assert driver.query("SLOW? 0.02") == "slow"
        assert rig.clock.now_s() < 4 and not driver.errors()


def test_a_line_feed_that_comes_after_its_block_is_no_reply():
    def delay_the_last_byte(connection, reply):
        connection.send(reply[:-1])
        connection.hold(0.5)
        connection.send(reply[-1:])

    with Rig() as rig:
        _, driver = toy_on(rig)
        for follow in (lambda: driver.query("*OPC?") == "1", lambda: len(driver.query_block("DATA?", "<f4")) == 2):
            rig.hub.links["toy"].spoil = delay_the_last_byte
            assert len(driver.query_block("DATA?", "<f4")) == 2
            assert follow()


def test_a_block_that_is_longer_than_its_header_is_refused(transport):
    with Rig(transport=transport) as rig:
        toy, driver = toy_on(rig)
        toy.add_command("LONG?", lambda: b"#14abcdefgh")
        with pytest.raises(LinkError, match="longer than its header"):
            driver.query_block("LONG?", "<f4")


def test_a_query_that_outlives_its_link_never_answers_on_the_next(transport):
    with Rig(transport=transport) as rig:
        _, driver = toy_on(rig)
        driver.send("SLOW? 2")
        driver.close()
        assert driver.open().model == "instrument"
        assert rig.clock.now_s() == 0


def test_a_reply_that_is_no_identity_is_tried_again_and_another_model_is_not():
    with scripted(NrpSensor, ("*IDN?", "1.5E-3,1.6E-3"), ("*IDN?", "Acme,PM1,1,1")) as sensor:
        with pytest.raises(LinkError):
            sensor.open()
        with pytest.raises(InstrumentError, match="not an instrument for") as refusal:
            sensor.open()
    assert not isinstance(refusal.value, LinkError) and "cable" not in refusal.value.advice


@pytest.mark.parametrize("real", [False, True])
def test_silence_is_told_apart_as_a_refusal_or_slowness(transport, real):
    with Rig(clock=RealClock() if real else None, transport=transport) as rig:
        _, driver = toy_on(rig)
        with pytest.raises(QueryRefusedError, match="refused 'NOTHING\\?': -113") as refusal:
            driver.query("NOTHING?", 0.05)
        driver.open()
        with pytest.raises(LinkError, match=r"no reply within 0\.05 s, though it answers") as slowness:
            driver.query("SLOW? 9", 0.05)
    for error in (refusal.value, slowness.value):
        assert "VI_ERROR" not in str(error) and "cable" not in error.advice


def test_a_dead_link_is_blamed_on_the_cable():
    with Rig() as rig:
        _, driver = toy_on(rig)
        rig.hub.links["toy"].silent_until_s = 1e9
        with pytest.raises(LinkError, match="nor on a new link") as fault:
            driver.query("LEV?")
    assert "cable" in fault.value.advice


def test_a_reply_that_stalls_shows_no_visa_code():
    with Rig() as rig:
        _, driver = toy_on(rig)
        rig.hub.links["toy"].spoil = lambda connection, reply: connection.send(reply[:6])
        with pytest.raises(LinkError, match=r"stopped half-way, for over 5 s$"):
            driver.query_block("DATA?", "<f4")


def test_a_closed_link_is_noticed_without_waiting_for_the_timeout(transport):
    with Rig(clock=RealClock(), transport=transport) as rig:
        _, driver = toy_on(rig, timeout_s=600)
        with rig.world:
            rig.world.after(0.05, lambda: rig.hub.disconnect("toy"))
        with pytest.raises(LinkError, match="closed the connection"):
            driver.query("SLOW? 500")


def test_a_port_where_nothing_listens_is_put_in_plain_words():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        driver = make_driver(Keyed, RealClock(), address=f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET")
        with pytest.raises(LinkError, match="refuses the connection") as fault:
            driver.open()
    assert "cable" not in fault.value.advice


def test_a_refused_query_is_not_repeated_and_its_replay_is_refused_too(tmp_path):
    device = Device(name="test", configurations=(row(),))
    with SimulatedBench(device, robot=None) as bench, open_bench(bench, device) as opened:
        equipment = opened.equipment
        equipment.traffic.write_to(log := tmp_path / "traffic.jsonl")
        with pytest.raises(QueryRefusedError):
            equipment.do("meter-A1", lambda: equipment.drivers["meter-A1"].query("NOTHING?"))
    assert log.read_text().count("NOTHING?") == 1
    with replay(log, "meter-A1") as replayed:
        replayed.driver.open()
        with pytest.raises(QueryRefusedError, match="-113"):
            replayed.driver.query("NOTHING?")


@pytest.mark.parametrize("protocol", ["vxi11", "hislip"])
def test_a_plain_visa_client_reads_the_status_byte_and_a_reply_in_pieces(protocol):
    with Rig(clock=RealClock(), transport=protocol) as rig:
        address = rig.hub.listen_visa("toy", Toy(rig.world, "toy"))
        with pyvisa.ResourceManager("@py").open_resource(address, write_termination="") as client:
            client.write("NOTHING")
            assert client.query("*OPC?") == "1\n" and client.read_stb() == 4
            client.write("DATA?")
            assert client.read_bytes(3) + client.read_bytes(9) == b"#18" + LINE_FEEDS + b"\n"


@pytest.mark.parametrize("protocol", ["vxi11", "hislip"])
@pytest.mark.parametrize("nonsense", [b"*IDN?\n" * 4, struct.pack(">I", 1 << 31 | 4) + bytes(12)])
def test_a_client_of_another_protocol_is_turned_away_and_the_server_goes_on(protocol, nonsense):
    with Rig(transport=protocol) as rig:
        _, driver = toy_on(rig)
        with socket.create_connection(rig.hub._listeners[0].getsockname(), 30) as stranger:
            stranger.sendall(nonsense)
            while stranger.recv(100):
                pass
        assert driver.query("*OPC?") == "1"
