"""The manual's bench files load, and its table of drivers leaves none out."""

import re
import textwrap
from pathlib import Path

from tas_bench._base.plugins import installed
from tas_bench._bench.assigning import assign
from tas_bench._bench.opening import open_bench
from tests.campaign import example

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return next(DOCS.glob(f"*/{name}.md")).read_text(encoding="utf-8")


def toml_blocks(name):
    return [textwrap.dedent(block) for block in re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)]


def test_the_examples_make_one_bench_that_can_run_a_test(tmp_path):
    control, steps, *_ = toml_blocks("device-control")
    (tmp_path / "steps.toml").write_text(steps, encoding="utf-8")
    (tmp_path / "bench.toml").write_text("".join([*toml_blocks("bench"), control]), encoding="utf-8")
    rows = [example().configuration(name) for name in ("lte2-a1-body", "lte2-a2-body")]
    with open_bench(tmp_path / "bench.toml", example()) as bench:
        assert assign(bench.equipment, [rows], "conducted").obstacle is None
        assert len(bench.equipment.meters) == 2 and not bench.equipment.control.needs_operator("state")


def test_every_driver_of_ours_is_in_the_table():
    ours = {name for name, point in installed("drivers").items() if point.value.startswith("tas_drivers.")}
    assert set(re.findall(r"^\| \[`([\w-]+)`\]", page("drivers"), re.MULTILINE)) == ours
