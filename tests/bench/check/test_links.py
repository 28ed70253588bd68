"""`check` on a bench for Wi-Fi and Bluetooth."""

import pytest

from tas_bench._bench.opening import open_bench
from tas_bench._check.procedure import check_bench
from tas_bench._model.device import Device
from tas_bench._procedures.fcc import FCC
from tas_simulators.bench import SimulatedBench
from tests.drivers.wireless.link_rig import BLUETOOTH_TOUR, wifi
from tests.rig import row

SINGLE, MIMO = wifi("one", "2.4", 2437), wifi("two", "5", 5180, antenna="A1+A2", chains=("A1", "A2"))


def lines_of(folder, rows, spoil=lambda bench: None, groups=(), **options):
    device = Device(
        name="d", configurations=rows, simultaneous=groups, tas={"radios": ["cellular", "wifi", "bluetooth"]}
    )
    with (
        SimulatedBench(device, robot=None, algorithm="flat-cap", **options) as bench,
        open_bench(bench, device) as opened,
    ):
        with bench.world:
            spoil(bench)
        findings = check_bench(device, FCC, opened.equipment, folder)
        assert not any(getattr(each, "rf_on", False) for each in bench.instruments.values())
    return {(each.status, each.check, each.subject) for each in findings}


@pytest.mark.slow
def test_every_radio_of_a_sound_bench_is_joined_measured_and_moved(tmp_path):
    rows = (row(antenna="A3"), SINGLE, MIMO, BLUETOOTH_TOUR[0].model_copy(update={"antenna": "A2"}))
    lines = lines_of(tmp_path, rows, groups=[{"configurations": ["lte2", "one", "br"]}])
    assert not [line for line in lines if line[0] == "failed"]
    assert lines >= {
        ("ok", check, name) for check in ("call", "level", "airtime", "floor") for name in ("one", "two", "br")
    }
    assert lines >= {("ok", "hand-over", "one to two"), ("ok", "drop", "br"), ("ok", "sensor", "port A2")}


@pytest.mark.parametrize(
    ("spoil", "line"),
    [
        (lambda bench: setattr(bench.instruments["traffic"], "link_rate_bit_per_s", 54e6), ("airtime", "two")),
        (lambda bench: setattr(bench.instruments["access-point"].link, "leak_w", 4e-3), ("floor", "two")),
        (lambda bench: setattr(bench.instruments["meter-A2"], "extra_loss_db", 3), ("level", "two")),
        (lambda bench: setattr(bench.instruments["meter-A2"], "antennas", ()), ("sensor", "port A2")),
        (lambda bench: bench.world.on_prepare["traffic_server"].clear(), ("call", "two")),
    ],
)
def test_a_fault_of_the_link_fails_its_own_line(spoil, line, tmp_path):
    assert ("failed", *line) in lines_of(tmp_path, (MIMO,), spoil)
