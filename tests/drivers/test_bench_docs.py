"""The manual's bench files load, and its tables leave nothing out."""

import re
import textwrap
import tomllib
from pathlib import Path

import pytest

from tas_bench._base.plugins import installed
from tas_bench._bench.opening import open_bench
from tas_bench._model.bench import Port, RunSettings
from tas_bench._model.rules import Rules
from tests.campaign import example

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return next(DOCS.rglob(f"{name}.md")).read_text(encoding="utf-8")


def toml_blocks(name):
    return [textwrap.dedent(block) for block in re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)]


def test_the_examples_make_one_bench_that_can_run_a_test(tmp_path):
    control, steps = toml_blocks("device-control")
    meters = "".join(toml_blocks("meters")).replace("sensor-", "spare-")
    (tmp_path / "steps.toml").write_text(steps, encoding="utf-8")
    (tmp_path / "bench.toml").write_text("".join([*toml_blocks("bench"), meters, control]), encoding="utf-8")
    rows = [example().configuration(name) for name in ("lte2-a1-body", "lte2-a2-body")]
    with open_bench(tmp_path / "bench.toml", example()) as bench:
        assert bench.equipment.obstacle(rows, "conducted") is None
        assert len(bench.equipment.meters) == 4 and not bench.equipment.control.needs_operator("state")


@pytest.mark.parametrize("table", [Port, RunSettings, Rules])
def test_every_key_is_listed_with_its_default(table):
    cells = dict(re.findall(r"^\| `(\w+)` \|(.*?)\|", page("bench"), re.MULTILINE))
    for key, field in table.model_fields.items():
        assert key in cells
        if isinstance(field.default, int | float):
            assert tomllib.loads(f"value = {cells[key]}")["value"] == field.default


def test_every_driver_of_ours_is_in_the_table():
    ours = {name for name, point in installed("drivers").items() if point.value.startswith("tas_drivers.")}
    assert set(re.findall(r"^\| \[`([\w-]+)`\]", page("drivers"), re.MULTILINE)) == ours
