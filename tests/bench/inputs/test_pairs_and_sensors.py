"""`[[simultaneous]]` in a device file, and a port's filtered sensors in a bench file."""

import pytest

from tas_bench import InputError, load_device
from tas_bench._inputs.bench import load_bench
from tests.campaign import EXAMPLES


def device_with(tmp_path, *tables):
    lines = [f"table = '{EXAMPLES / 'phone.csv'}'", *(f"[[simultaneous]]\n{table}" for table in tables)]
    (path := tmp_path / "device.toml").write_text("\n".join(lines), encoding="utf-8")
    return load_device(path)


def test_the_lte_anchor_comes_first_and_the_budget_is_shared(tmp_path):
    (pair,) = device_with(tmp_path, 'configurations = ["n78-a3-body", "lte2-a1-body"]').simultaneous
    assert (pair.configurations, pair.budget) == (("lte2-a1-body", "n78-a3-body"), "shared")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('configurations = ["lte2-a1-body"]', "configurations"),
        ('configurations = ["lte2-a1-body", "n78-a3-body", "lte7-a1-body"]', "configurations"),
        ('configurations = ["lte2-a1-body", "n78-a3-bod"]', "no configuration named 'n78-a3-bod'.*n78-a3-body"),
        ('configurations = ["lte2-a1-body", "lte2-a1-body"]', "twice"),
        ('configurations = ["lte2-a1-body", "n78-a3-hotspot"]', "one state at a time"),
        ('configurations = ["lte66-a2-body", "lte7-a1-body"]', "declared together twice"),
        ('configurations = ["lte2-a1-body", "n78-a3-body"]\nbudget = "own"', "budget"),
        ('configurations = ["lte2-a1-body", "lte7-a1-body"]\nbudget = "separate"', "both send on antenna A1"),
    ],
)
def test_an_impossible_pair_is_refused_by_its_place(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"simultaneous\[2\].*{cause}"):
        device_with(tmp_path, 'configurations = ["lte7-a1-body", "lte66-a2-body"]', table)


def bench_with(tmp_path, *lines):
    (path := tmp_path / "bench.toml").write_text(
        "\n".join(["[instruments]", "[ports.A1]", "base_station_loss_db = 2", *lines])
    )
    return load_bench(path)


def sensor(meter, range_mhz, loss=20):
    limits = f"\nrange_mhz = {range_mhz}" if range_mhz else ""
    return f"[[ports.A1.sensors]]\nmeter = '{meter}'\nmeter_loss_db = {loss}{limits}"


def test_each_frequency_has_its_own_sensor_and_loss(tmp_path):
    (tmp_path / "high.csv").write_text("f (MHz),loss (dB)\n3000,22\n4000,24\n")
    port = bench_with(tmp_path, sensor("low", [600, 2700]), sensor("high", [3300, 4200], "'high.csv'")).ports["A1"]
    assert (port.sensor_at(1880).meter, port.sensor_at(3500).meter_loss_db.at_db(3500)) == ("low", 23)
    with pytest.raises(InputError, match="3000 MHz"):
        port.sensor_at(3000)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["meter = 'low'"], "meter_loss_db is missing"),
        (["meter = 'low'", sensor("high", [3300, 4200])], "not both"),
        ([sensor("low", None)], "needs range_mhz"),
        ([sensor("low", [2700, 600])], "needs range_mhz"),
        ([sensor("low", [600, 3300]), sensor("high", [3300, 4200])], "overlap"),
        ([sensor("low", [600, 2700]), sensor("low", [3300, 4200])], "a meter of its own"),
        (
            [sensor("low", [600, 2700]), "[ports.A2]\nmeter = 'low'\nmeter_loss_db = 2\nbase_station_loss_db = 2"],
            "share low",
        ),
    ],
)
def test_sensors_that_could_miscount_power_are_refused(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        bench_with(tmp_path, *lines)
