"""The example of an algorithm in C, built with the system's compiler."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tas_bench
from studies.hunting import dozen
from tas_bench._hunt.sequences import StepSequence, maximum, once
from tas_bench._hunt.space import SearchSpace
from tas_bench._procedures.spr004 import SPR_004
from tests.bench.hunt.test_playing import player_of
from tests.campaign import EXAMPLES, device_of
from tests.starter import pytest_in

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")]
DEVICE = device_of("lte2-a1-body", "lte7-a1-body")


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    folder = Path(shutil.copytree(Path(__file__).parents[3] / "examples" / "c", tmp_path / "c"))

    def build(*options, change=("", "")):
        (source := folder / "my_tas.c").write_text(source.read_text().replace(*change))
        command = ["cc", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC", "-o", "libmy_tas.so", "my_tas.c"]
        subprocess.run([*command, *options], cwd=folder, check=True)
        return f"{folder / 'my_tas.py'}:MyTas"

    return build


def test_the_faulty_algorithm_is_found_and_the_seed_repeats_the_finding(build, tmp_path):
    algorithm = build("-DFAULTY")
    first, again = (
        tas_bench.hunt(DEVICE, algorithm, out=tmp_path / name, trials=24, seed=1, quiet=True) for name in "ab"
    )
    assert first.exceeded and (first.max_ratio, first.story) == (again.max_ratio, again.story)


def test_the_corrected_one_passes_under_pytest_and_is_not_accused(build, tmp_path):
    build()
    options = (f"--tas-device={EXAMPLES / 'module.csv'}", "-k", "drop or no_steps")
    assert "2 passed" in pytest_in(tmp_path / "c", *options).stdout


def test_a_crash_is_reported_with_its_steps(build, tmp_path):
    algorithm = build(change=("(void)now_s;", "if (now_s > 500 && count) *(volatile int *)0 = 0;"))
    with pytest.raises(tas_bench.ScenarioError, match=r"ended by SIG.*holds the steps that led to it\. On lte"):
        tas_bench.hunt(DEVICE, algorithm, out=tmp_path / "hunt", trials=8, quiet=True)
    [result] = tas_bench.run(
        DEVICE, tmp_path / "hunt" / "worst.py", bench="sim", out=tmp_path / "run", algorithm=algorithm, quiet=True
    )
    assert result.verdict == "error" and "a request for the maximum at 0 s" in result.reasons[0]


def test_the_library_sees_the_parameter_set_and_starts_each_trial_clean(build):
    """This one limits nothing under the second set, or if a static variable is left from an earlier power-up."""
    fault = """
        static double last_s;
        static int is_stale;
        is_stale |= now_s < last_s;
        last_s = now_s;
        if (count && (is_stale || strstr(requests[0].parameters, "reserve_margin_db=6"))) {
            granted_w[0] = requests[0].power_w;
            return;
        }"""
    space = SearchSpace(dozen("moves.toml"), SPR_004.rulebook)
    player = player_of(build(change=("(void)now_s;", fault)), space)
    ratios = [
        player.play(StepSequence(("lte2-a1-body",), once(maximum(400)), parameter_set=name)).nominal_ratio
        for name in ("shallow", "deep", "shallow")
    ]
    assert ratios == pytest.approx([0.95, 10**0.3, 0.95], abs=0.005)
