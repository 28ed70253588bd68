"""The device's battery and temperature, and a bench that keeps failing, on one simulated bench for a whole run."""

import sys

import pytest

import tas_bench
from tas_bench import scenario
from tas_bench._cli.main import main
from tas_bench._model.progress import RunObserver
from tas_bench._observers.webhook import Webhook
from tas_bench.driver import InputError, InstrumentError
from tas_bench.testing import make_driver
from tas_drivers.device_steps import DeviceSteps
from tas_drivers.device_steps.steps import Gauge
from tests.campaign import device_of, run_on, simulated

pytestmark = pytest.mark.slow

DEVICE = device_of("lte2-a1-body")
QUICK = {"rules": {"level_check": False}, "run": {"reconnect_s": 5}}


class Heard(RunObserver):
    def __init__(self):
        self.messages, self.alerts = [], []
        self.message, self.alert = self.messages.append, self.alerts.append


def holds(count):
    def make(number):
        def hold(test):
            test.request_maximum()
            test.hold(400)

        hold.__name__ = f"hold{number}"
        return scenario(hold)

    return [make(number) for number in range(count)]


def run(bench, folder, count, *observers):
    heard = Heard()
    return run_on(bench, folder, scenarios=holds(count), observers=[heard, *observers]), heard


def bench_with(*faults, retries=0, **changes):
    return simulated(DEVICE, retries, robot=None, faults=faults, changes=QUICK | changes)


def test_the_run_charges_between_tests_and_the_battery_stays_over_its_limit(tmp_path):
    with bench_with("small-battery,for=1200", health={"highest_temperature_c": 60}) as bench:
        battery, seen = bench.world.battery, []

        def watch():
            seen.append((battery.percent, battery.is_charging and bench.world.phone.uplink is not None))
            bench.world.after(10, watch)

        bench.world.after(0, watch)
        summary, heard = run(bench, tmp_path, 4)
        assert battery.is_charging
    assert [test.verdict for test in summary.tests] == ["pass"] * 4
    assert min(percent for percent, _ in seen) >= 30 and not any(in_call for _, in_call in seen)
    readings = [test.attempts[0].health for test in summary.tests]
    assert all(before.battery_percent - after.battery_percent == pytest.approx(34, abs=2) for before, after in readings)
    assert [before.waited_s > 0 for before, _ in readings] == [False, True, True, True]
    assert any("waits, because the battery is at" in text for text in heard.messages) and not heard.alerts
    assert main(["verify", str(tmp_path)]) == 0


def test_with_no_limit_the_same_phone_goes_flat_and_stays_flat(tmp_path):
    with bench_with(
        "small-battery,for=600", health={"lowest_battery_percent": None, "highest_temperature_c": None}
    ) as bench:
        summary, _ = run(bench, tmp_path, 3)
    assert [test.verdict for test in summary.tests] == ["pass", "invalid", "error"]


def test_a_warm_device_rests_and_a_test_that_ends_too_warm_says_so(tmp_path):
    with bench_with("small-battery", health={"highest_temperature_c": 30, "cool_to_c": 28}) as bench:
        summary, _ = run(bench, tmp_path, 2)
    (_, hot), (cooled, _) = (test.attempts[0].health for test in summary.tests)
    assert hot.temperature_c > 30 and 27 < cooled.temperature_c <= 28 and cooled.waited_s > 600
    assert "health-limit" in [each.code for each in summary.tests[0].found("warning")]


def test_a_wait_that_never_ends_stops_the_run_with_no_attempt(tmp_path):
    with bench_with("small-battery", health={"highest_temperature_c": 20, "longest_wait_s": 600}) as bench:
        summary, _ = run(bench, tmp_path, 1)
    assert not summary.tests and not summary.finished
    assert summary.stopped_because == "After 10 min of waiting, the device is at 25.0 °C, and must be at most 17 °C."


def test_a_charger_that_needs_no_phone_brings_a_flat_one_back(tmp_path):
    plug = tmp_path / "plug"
    steps = {
        key: [{"command": [sys.executable, "-c", f"open({str(plug)!r}, 'w').write({key!r})"]}]
        for key in ("charger_on", "charger_off")
    }
    with bench_with("small-battery,for=3600", instruments={"phone": steps}, retries=1) as bench:

        def follow_plug():
            bench.world.battery.is_charging = plug.exists() and plug.read_text() == "charger_on"
            bench.world.after(10, follow_plug)

        bench.world.after(0, follow_plug)
        bench.world.after(200, bench.world.battery.empty)
        summary, heard = run(bench, tmp_path / "run", 1)
    assert [attempt.verdict for attempt in summary.tests[0].attempts] == ["invalid", "pass"]
    assert summary.tests[0].attempts[1].health[0].battery_percent >= 80
    assert "gives no reading" in heard.alerts[0]


def flat_from(bench, time_s):
    bench.world.after(time_s, bench.world.battery.empty)


def test_a_dead_phone_uses_up_two_tests_and_all_get_their_result_once_it_is_back(tmp_path, monkeypatch):
    posted = []
    monkeypatch.setattr(Webhook, "_post", lambda self, notice: posted.append(notice))
    with bench_with(retries=1) as bench:
        flat_from(bench, 440)
        bench.world.after(4000, lambda: setattr(bench.world.battery, "is_charging", True))
        summary, heard = run(bench, tmp_path, 6, Webhook("http://127.0.0.1:9/"))
    assert [test.verdict for test in summary.tests] == ["pass"] * 6 and summary.finished
    used = [sum(attempt.status == "error" for attempt in test.attempts) for test in summary.tests]
    assert used == [0, 2, 2, 0, 0, 0]
    assert [text[:17] for text in heard.alerts] == ["3 tests in a row ", "The error has sto"]
    assert [notice["event"] for notice in posted] == ["alert", "alert", "end"]
    assert main(["verify", str(tmp_path)]) == 0


def test_a_phone_that_stays_dead_stops_the_run_and_leaves_its_tests_open(tmp_path):
    with bench_with(health={"longest_wait_s": 1800}) as bench:
        flat_from(bench, 200)
        summary, _ = run(bench, tmp_path, 5)
    assert "The same error came for" in summary.stopped_because and not summary.finished
    assert [{attempt.status for attempt in test.attempts} for test in summary.tests] == [
        *({"abandoned"}, {"error"}, {"error"}, {"interrupted"}, {"interrupted"})
    ]


def test_tests_whose_own_row_is_refused_hold_the_run_up_for_one_minute(tmp_path):
    device, heard = device_of("lte41-a1-body", "lte2-a1-body"), Heard()
    rows = ["lte41-a1-body"] * 3 + ["lte2-a1-body"]
    scripts = [scenario(configurations=[row])(each.function) for row, each in zip(rows, holds(4), strict=True)]
    with simulated(device, robot=None, changes=QUICK) as bench:
        bench.instruments["cmw500"].options = "KS500"
        summary = run_on(bench, tmp_path, scenarios=scripts, observers=[heard])
        assert bench.clock.now_s() < 1000
    assert [test.verdict for test in summary.tests] == ["error"] * 3 + ["pass"]
    assert summary.finished and len(heard.alerts) == 2


def test_a_limit_with_no_step_is_refused_in_the_plan():
    with bench_with(health={"lowest_battery_percent": 30}) as bench, pytest.raises(InputError) as refusal:
        tas_bench.plan(DEVICE, bench=bench.bench)
    assert "health.lowest_battery_percent: phone cannot read the battery" in str(refusal.value)


def test_a_gauge_that_never_works_stops_the_run_at_once(tmp_path):
    wrong = {"phone": {"battery": {"line": "level: {value}"}}}
    with bench_with("small-battery", instruments=wrong) as bench:
        summary, _ = run(bench, tmp_path, 1)
        assert bench.clock.now_s() < 60
    assert "is the battery's 'level: {value}'" in summary.stopped_because


def test_the_report_lists_the_readings(tmp_path):
    with bench_with("small-battery,for=1200") as bench:
        run(bench, tmp_path, 1)
    assert main(["report", str(tmp_path), "--format", "html"]) == 0
    (page,) = tmp_path.rglob("*.html")
    assert "battery 100 %, 25.0 °C" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "scale", "reply", "value"),
    [
        ("level: {value}", 1, "  Max level: 9\n  level: 85\n  scale: 100", 85),
        ("temperature: {value}", 0.1, "  level: 85\r\n  temperature: -52\r\n", -5.2),
        ("+CBC: *,{value},*", 1, "+CBC: 0,73,3912", 73),
        ("*{value} C", 1, "Sensor: 41.5 C", 41.5),
        ("level: {value}", 1, "level: unknown", None),
        ("level: {value}", 1, "level: 85 of 255", None),
    ],
)
def test_a_gauge_finds_its_number(line, scale, reply, value):
    assert Gauge(adb=("dumpsys",), line=line, scale=scale).value_in(reply) == pytest.approx(value)


def test_a_reading_in_the_wrong_unit_is_refused():
    gauge = {"command": [sys.executable, "-c", "print('temperature: 301')"], "line": "temperature: {value}"}
    with pytest.raises(InstrumentError, match="301 is no reading of the temperature"):
        make_driver(DeviceSteps, temperature=gauge).temperature_c()


@pytest.mark.parametrize(
    ("steps", "why"),
    [
        ({"battery": {"adb": ["dumpsys"], "line": "level"}}, "must hold {value} once"),
        ({"battery": {"at": "AT+CBC", "line": "{value}"}}, "at_port"),
        ({"charger_on": [{"command": ["on"]}]}, "both charger_on and charger_off"),
        ({"charger_on": [{"prompt": "Plug it in."}], "charger_off": [{"wait_s": 1}]}, "cannot hold a prompt"),
    ],
)
def test_a_mistake_in_the_steps_is_named(steps, why):
    with pytest.raises(InputError) as refusal:
        make_driver(DeviceSteps, **steps)
    assert why in str(refusal.value)
