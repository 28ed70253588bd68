import json
import shlex
import sys

import pytest

from tas_bench.driver import InputError, InstrumentError
from tas_drivers.device_steps import DeviceSteps
from tas_simulators import modem
from tas_simulators.phone import BOOT_S
from tests.drivers.meter_rig import attach
from tests.rig import Rig, row

AWKWARD = 'hand; "grip" $(x) é'
ECHO = [sys.executable, "-S", "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]
FAKE_ADB = """
import pathlib, sys
log = pathlib.Path(__file__).with_suffix(".log")
with log.open("a") as file:
    print(*sys.argv[1:], sep="|", file=file)
lines = log.read_text().splitlines()
since = next((age for age, line in enumerate(reversed(lines)) if line.endswith("reboot")), 99)
print({3: "", 0: ""}.get(since, "1"), end="\\r\\n")
sys.exit(since in (0, 2))
"""


@pytest.fixture
def rig(tmp_path):
    with Rig(row(), row("other", state=AWKWARD, antenna="A2"), traffic_path=tmp_path / "traffic.jsonl") as rig:
        yield rig


@pytest.fixture
def adb(tmp_path):
    if sys.platform == "win32":
        pytest.skip("the stand-in for adb is a script")
    path = tmp_path / "adb"
    path.write_text(f"#!{sys.executable} -S{FAKE_ADB}")
    path.chmod(0o700)
    return path


def test_with_no_settings_every_action_is_a_prompt(rig):
    control = rig.driver(DeviceSteps)
    control.open()
    assert control.needs_operator("state")
    assert control.perform("state", "head") is False
    (prompt,) = rig.operator.prompts
    assert (prompt.action, prompt.values, "head" in prompt.text) == ("state", {"value": "head"}, True)


def test_making_safe_by_hand_never_waits_and_complains_only_while_tas_is_off(rig):
    control = rig.driver(DeviceSteps)
    control.make_safe()
    control.perform("tas-off")
    with pytest.raises(InstrumentError, match="TAS may still be off"):
        control.make_safe()
    control.perform("tas-on")
    control.make_safe()
    assert [prompt.action for prompt in rig.operator.prompts] == ["tas-off", "tas-on"]


def test_a_program_is_out_of_reach_of_our_terminals_ctrl_c(rig, tmp_path):
    """That goes to each process of our session, or on Windows of our console."""
    code = "import os; assert os.getsid(0) != os.getsid(os.getppid())"
    if sys.platform == "win32":
        code = "import ctypes as c; assert c.windll.kernel32.GetConsoleProcessList((c.c_uint * 9)(), 9) <= 1"
    control = rig.driver(
        DeviceSteps, tas_on=[{"command": [sys.executable, "-S", "-c", code + "; print('is', 'apart')"]}]
    )
    control.perform("tas-on")
    rig.traffic.close()
    assert "is apart" in (tmp_path / "traffic.jsonl").read_text()


def test_at_steps_act_on_the_phone(rig):
    _, control = attach(rig, modem.serve)
    assert control.perform("state", AWKWARD) and control.perform("antenna", "A2") and control.perform("tas-off")
    phone = rig.world.phone
    assert (phone.state, phone.antenna, phone.tas_enabled) == (AWKWARD, "A2", False)
    control.make_safe()
    assert phone.tas_enabled and not rig.operator.prompts


def test_a_restart_returns_when_the_device_is_back(rig):
    _, control = attach(rig, modem.serve)
    control.perform("antenna", "A2")
    assert control.perform("restart")
    assert rig.world.phone.ready and rig.world.phone.antenna == "A1"
    assert BOOT_S <= rig.clock.now_s() < BOOT_S + 4


def test_making_safe_waits_for_a_device_that_is_booting(rig):
    _, control = attach(rig, modem.serve)
    with rig.world as world:
        world.phone.restart()
        world.phone.set_tas(False)
    control.make_safe()
    assert rig.world.phone.tas_enabled


@pytest.mark.parametrize(
    ("action", "value", "cause"), [("restart", "", "to go down"), ("antenna", "A2", r"still gave '\+SIMANT: 0'")]
)
def test_a_command_that_is_ignored_is_found_out(rig, action, value, cause):
    simulator, control = attach(rig, modem.serve)
    simulator.ignore_commands = True
    with pytest.raises(InstrumentError, match=cause):
        control.perform(action, value)


def test_a_refused_at_line_is_an_error(rig):
    _, control = attach(rig, modem.serve, tas_off=[{"at": "AT+NONSENSE"}])
    with pytest.raises(InstrumentError, match=r"AT\+NONSENSE with ERROR"):
        control.perform("tas-off")


@pytest.mark.parametrize("value", ["0;+SIMTAS=0", "0\rAT+SIMTAS=0", '0",1', "0,1", ""])
def test_a_name_cannot_break_out_of_an_at_line(rig, value):
    _, control = attach(rig, modem.serve, state_values={})
    with pytest.raises(InstrumentError, match="give its code in state_values"):
        control.perform("state", value)
    assert rig.world.phone.tas_enabled


def test_a_name_stays_one_argument_and_is_logged(rig, tmp_path):
    control = rig.driver(DeviceSteps, state=[{"command": [*ECHO, "--state={value}", "{x}"]}])
    assert control.perform("state", AWKWARD) is False
    with pytest.raises(InstrumentError, match="cannot safely send"):
        control.perform("state", "--erase")
    rig.traffic.close()
    reply = json.loads((tmp_path / "traffic.jsonl").read_text().splitlines()[-1])["text"]
    assert json.loads(reply.splitlines()[0]) == [f"--state={AWKWARD}", "{x}"]


@pytest.mark.parametrize(
    ("code", "cause"), [("raise SystemExit('no cable')", "status 1: no cable"), ("while True: pass", "within 0.5 s")]
)
def test_a_failing_program_is_an_error(rig, code, cause):
    control = rig.driver(DeviceSteps, tas_on=[{"command": [sys.executable, "-S", "-c", code], "timeout_s": 0.5}])
    with pytest.raises(InstrumentError, match=cause):
        control.perform("tas-on")


def test_a_missing_program_is_found_on_opening(rig):
    with pytest.raises(InstrumentError, match="'no-such-tool' was not found"):
        rig.driver(DeviceSteps, tas_on=[{"command": ["no-such-tool"]}]).open()


def test_a_read_back_must_match_a_whole_line(rig):
    read_back = {"command": [*ECHO, "11"], "expect": ["{value}", '*"{value}"]']}
    control = rig.driver(DeviceSteps, state=[{"prompt": "Go to {value}", "read_back": read_back, "timeout_s": 0.5}])
    assert control.perform("state", "11")
    with pytest.raises(InstrumentError, match="read-back"):
        control.perform("state", "1")


def test_adb_waits_for_the_device_to_go_and_to_finish_booting(rig, adb):
    control = rig.driver(DeviceSteps, adb_program=str(adb), adb_serial="X1", restart=[{"adb": ["reboot"]}])
    assert control.perform("restart")
    probe = "-s|X1|shell|getprop sys.boot_completed"
    assert adb.with_suffix(".log").read_text().splitlines() == [probe, "-s|X1|shell|reboot", *[probe] * 4]


def test_a_code_is_quoted_for_the_shell_behind_adb(rig, adb):
    steps = [{"adb": ["setprop", "state", "{value}"]}]
    rig.driver(DeviceSteps, adb_program=str(adb), state=steps, state_values={"a": "x; y"}).perform("state", "a")
    assert shlex.split(adb.with_suffix(".log").read_text().split("|")[1]) == ["setprop", "state", "x; y"]
    with pytest.raises(InstrumentError, match="cannot safely send"):
        rig.driver(DeviceSteps, adb_program=str(adb), state=steps).perform("state", "x; y")


def test_steps_come_from_a_file_and_the_bench_file_has_the_last_word(rig, tmp_path):
    path = tmp_path / "steps.toml"
    path.write_text('[[tas_on]]\nprompt = "On, from the file"\n[[tas_off]]\nprompt = "Off, from the file"\n')
    control = rig.driver(DeviceSteps, steps_file=str(path), tas_off=[{"prompt": "Off, inline"}])
    control.perform("tas-off")
    control.perform("tas-on")
    assert [prompt.text for prompt in rig.operator.prompts] == ["Off, inline", "On, from the file"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[state]]\nat = "AT"\nprompt = "x"', r"steps.toml: state\[1\]: give exactly one"),
        ('[[state]]\ncommand = "tool {value}"', "should be a list"),
        ('[[state]]\ncommand = ["{value}"]', "program's name"),
        ('[[state]]\ncommand = ["tool"]', "holds {value}"),
        ('[[tas_on]]\nat = "AT"', "at_port"),
    ],
)
def test_a_mistake_in_the_steps_is_bad_input(rig, tmp_path, text, cause):
    (tmp_path / "steps.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        rig.driver(DeviceSteps, steps_file=str(tmp_path / "steps.toml"))
