"""The short cuts and the witnesses that the study of mutants rests on."""

import pytest

import tas_bench
from studies.hunting import dozen
from studies.mutants import TRIGGERS, Mutant, draw
from studies.replaying import Baseline
from studies.witnesses import witness
from tas_simulators.algorithms.sound import Reserve
from tests.campaign import device_of

pytestmark = pytest.mark.slow

OPTIONS = {"bench": "sim", "seed": 1, "quiet": True}


def test_a_replay_gives_the_verdict_of_the_whole_procedure(tmp_path):
    device = device_of("lte2-a1-body")
    baseline = Baseline(Reserve, device, "fcc", 1)
    verdicts = []
    for count in (1, 1000):
        mutant = Mutant("reserve", "nth-drop", (count,), "lapses", 100)
        run = tas_bench.run(
            device, out=tmp_path / str(count), procedure="fcc", measurement="conducted", algorithm=mutant, **OPTIONS
        )
        verdicts.append((baseline.worst_result(mutant).verdict, run.verdict == "fail"))
    assert verdicts == [("fail", True), ("pass", False)]


@pytest.mark.parametrize("trigger", ["order", "creep"])
def test_a_witness_fails_its_mutant_and_not_the_sound_algorithm(tmp_path, trigger):
    device = dozen("moves.toml")
    mutant = draw(1, list(TRIGGERS).index(trigger), device)
    verdicts = [
        tas_bench.run(
            device, witness(mutant, device), out=tmp_path / name, procedure="stress", algorithm=phone, **OPTIONS
        ).verdict
        for name, phone in (("faulty", mutant), ("sound", mutant.base))
    ]
    assert verdicts == ["fail", "pass"]
