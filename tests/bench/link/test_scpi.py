import json

import numpy as np
import pytest

from tas_bench._base.clock import RealClock
from tas_bench.driver import InstrumentError, LinkError, ScpiDriver
from tas_simulators.scpi import Later, ScpiInstrument, block, command, number
from tests.rig import Rig


class Toy(ScpiInstrument):
    level = 0.0

    @command("[SENSe<n>:]LEVel")
    def set_level(self, text):
        self.level = number(text, 0, 10)

    @command("[SENSe<n>:]LEVel?")
    def get_level(self):
        return str(self.level)

    @command("SLOW?")
    def slow(self, delay):
        return Later(float(delay), lambda: "slow")

    @command("DATA?")
    def data(self):
        return block(np.frombuffer(b"\n" * 8, "<f4").tobytes())


class Keyed(ScpiDriver):
    class Settings(ScpiDriver.Settings):
        sim_key: str = ""


def opened(rig, **settings):
    driver = rig.driver(Keyed, address=rig.hub.listen_visa("toy", Toy(rig.world, "toy")), **settings)
    assert driver.open().simulated
    return driver


@pytest.mark.parametrize("clock", [None, RealClock()])
def test_short_and_long_headers_reach_one_setting(clock):
    with Rig(clock=clock) as rig:
        toy = opened(rig)
        toy.write("sense1:level 3")
        assert toy.query_number("LEV?") == 3
        assert toy.query("SENS:LEV 4;LEV?;*OPC?") == "4.0;1"
        assert toy.query("SLOW? 0.01") == "slow"


@pytest.mark.parametrize(
    ("setting", "code"), [("LEV 11", "-222"), ("LEVE 1", "-113"), ("LEV", "-109"), ("LEV 1,2", "-108")]
)
def test_a_refused_setting_raises(setting, code):
    with Rig() as rig, pytest.raises(InstrumentError, match=code):
        opened(rig).write(setting)


def test_a_block_may_hold_line_feeds():
    with Rig() as rig:
        toy = opened(rig)
        assert toy.query_block("DATA?", "<f4").astype("<f4").tobytes() == b"\n" * 8
        assert toy.query("*OPC?") == "1"


def test_a_late_reply_costs_its_timeout_and_never_answers_the_next_query():
    with Rig() as rig:
        toy = opened(rig, timeout_s=5)
        assert toy.query("SLOW? 2") == "slow"
        assert rig.clock.now_s() == pytest.approx(2)
        with pytest.raises(LinkError, match="no reply within 5 s"):
            toy.query("SLOW? 6")
        assert rig.clock.now_s() == pytest.approx(7)
        rig.clock.sleep(2)
        with pytest.raises(LinkError, match="closed"):
            toy.query("LEV?")
        toy.open()
        assert toy.query("LEV?") == "0.0"


def test_a_key_is_masked_in_the_log_and_in_errors(tmp_path):
    with Rig(traffic_path=tmp_path / "traffic.jsonl") as rig, pytest.raises(InstrumentError) as refusal:
        opened(rig, sim_key="00ff00ff").write("KEY #H00FF00FF")
    texts = [json.loads(line)["text"] for line in (tmp_path / "traffic.jsonl").read_text().splitlines()]
    assert "KEY #H***" in texts
    assert "00FF" not in str(refusal.value)
