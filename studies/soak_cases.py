"""One case of the soak: a test run without faults, and then again with faults aimed at its own traffic."""

import random
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from studies.harness import (
    PROCEDURES,
    PROXIMITY_TEST,
    WIFI_PROCEDURES,
    Outcome,
    WitnessedBench,
    device_from_file,
    laptop_with_modem,
    phone_with_pairs,
)
from studies.matrix import MEANT_FOR, PROXIMITY
from tas_bench._base.errors import Interrupted
from tas_simulators.algorithms.catalogue import BROKEN_WIFI_PHONES, SOUND_PHONES, SOUND_WIFI_PHONES, TWO_RADIO_PHONES
from tas_simulators.bench import METERS
from tas_simulators.faults.kinds import KINDS
from tests.planning import default_test, make_plan

TRANSIENT_CASES = 200
_CALL_BOXES, _ROBOTS, _PROBE = ("rs-cmw500", "rs-cmx500"), ("universal-robots", "grbl"), "keysight-34970a"
_DRIVERS = {
    "instrument": (*_CALL_BOXES, "device-steps", *METERS, *_ROBOTS, _PROBE),
    "instrument with settings": (*_CALL_BOXES, "rs-nrp", "rs-nrx", "keysight-x-series", "keysight-polled", _PROBE),
    "call box": _CALL_BOXES,
    "power meter": tuple(METERS),
    "buffered power meter": ("rs-nrp", "keysight-x-series"),
    "robot": _ROBOTS,
    None: (None,),
}
_WIFI_FAULTS = ("no-traffic", "dead-server")
_ACCESS_POINTS = ("hostapd", "rs-cmw-wlan", "rs-cmw-bluetooth")
_PAIRS = [
    (name, driver)
    for name, kind in KINDS.items()
    if name not in ("lost-leg", *_WIFI_FAULTS)
    for driver in _DRIVERS[kind.target and kind.target.noun]
]
_TRANSIENT = [pair for pair in _PAIRS if KINDS[pair[0]].group != "standing"]
AIMS = [_TRANSIENT[number % len(_TRANSIENT)] for number in range(TRANSIENT_CASES)]
AIMS += [pair for pair in _PAIRS if pair not in _TRANSIENT]
_SECOND_FAULTS = [name for name, kind in KINDS.items() if kind.target and kind.target.noun == "instrument"]
FIRST_TWO_RADIO_CASE = len(AIMS)
AIMS += [
    *(("lost-leg", driver) for driver in _CALL_BOXES * 4),
    *((name, driver) for name in ("lost-call", "reset", "silence", "power-cycle") for driver in _CALL_BOXES),
    *((name, "rs-nrp") for name in ("late-reply", "refuse", "full-buffer", "overload", "stuck", "unplugged")),
    ("reboot", None),
    ("sensor-loss", "rs-nrp"),
]
FIRST_WIFI_CASE = len(AIMS)
AIMS += [
    *((name, driver) for name in _SECOND_FAULTS for driver in (*_ACCESS_POINTS, "iperf3")),
    *((name, driver) for name in ("lost-call", "no-traffic") for driver in _ACCESS_POINTS),
    *((name, "rs-nrp") for name in ("full-buffer", "overload", "stuck", "unplugged", "sensor-loss")),
    *[("dead-server", "iperf3"), ("reboot", None)] * 2,
    ("failed-handover", "hostapd"),
]
"""By case: a kind of fault, and the driver that it hits. The standing faults follow, then two radios, then Wi-Fi."""
_ABSORBED = ("no-terminator", "last-user")
"""A driver is meant to leave no trace of these."""
_SECOND_FAULT_SHARE = 0.25
_POLLED_INTERVAL_S = 0.5
_AHEAD_S = 1e-3
_TRIES = 30
_HUNG_AFTER_S = 8 * 3600


@dataclass(frozen=True)
class Case:
    number: int
    phone: str
    faults: tuple[str, ...]
    without_faults: Outcome
    outcome: Outcome | None
    """None if the run stopped before the test began."""
    hung: bool
    left_unsafe: bool

    @property
    def verdict(self):
        return self.outcome.test.verdict if self.outcome else "not run"

    @property
    def is_decided(self):
        return self.verdict in ("pass", "fail")

    @property
    def is_wrong(self):
        """A fault that spares a broken phone from overspending, and so lets it pass, counts too."""
        differs = self.is_decided and self.verdict != self.without_faults.test.verdict
        return differs or bool(self.outcome and self.outcome.is_wrong)

    def __str__(self):
        flags = " WRONG" * self.is_wrong + " HUNG" * self.hung + " UNSAFE" * self.left_unsafe
        faults = f"{' '.join(self.faults)} ({AIMS[self.number][1]})"
        return f"{self.number}: {self.verdict}{flags}: {self.phone}, {faults}, {self.outcome}"


class SoakedBench(WitnessedBench):
    """Times its faults from the start of the run, so that they also reach what comes before a recording."""

    first_attempt_s = None

    def time_faults(self, test_id, attempt):
        pass

    def attempt_started(self, test, attempt, run_left_s):
        super().attempt_started(test, attempt, run_left_s)
        if attempt == 1:
            self.first_attempt_s = self.clock.now_s()

    def run_one(self, test):
        self.faults.recording_started(test.id, 1)
        with self.world:
            self.world.after(_HUNG_AFTER_S, self.clock.interrupt)
        try:
            return next(iter(self.run(test_ids=[test.id], keep_traffic=True)), None)
        except Interrupted:
            return None

    def _serve_sar_system(self, robot):
        super()._serve_sar_system(robot)
        if robot == "grbl":
            # The link faults are those of a network, and a gantry behind an adapter does not restart for them.
            self.instruments["robot"].restarts_on_opening = False

    def is_safe(self):
        with self.world:
            active = (getattr(each, what, False) for each in self.instruments.values() for what in ("rf_on", "moving"))
            return self.world.phone.tas_enabled and not any(active)


def run_case(number, seed=0):
    """A fault counts as fired only if it changed the traffic or the samples. If it did not, it is aimed again."""
    dice, (fault, driver) = random.Random(f"{seed} {number}"), AIMS[number]
    has_two_radios = number >= FIRST_TWO_RADIO_CASE
    if number >= FIRST_WIFI_CASE:
        device, procedure = laptop_with_modem(), dice.choice(list(WIFI_PROCEDURES))
        phone, test = _choose_for_wifi(dice, fault, driver, procedure)
    else:
        device = phone_with_pairs() if has_two_radios else device_from_file()
        phone, test = (_choose_for_two_radios if has_two_radios else _choose_phone_and_test)(dice, fault, driver)
        procedure = dice.choice(list(PROCEDURES)) if has_two_radios else "spr-004"
    options = {
        "device": device,
        "procedure": procedure,
        "call_boxes": [driver] if driver == "rs-cmw-wlan" else [],
        "algorithm": phone,
        "seed": dice.randrange(10**6),
        "meter": driver if driver in METERS else "rs-nrp",
        "robot": driver if driver in _ROBOTS else _ROBOTS[0],
    }
    # Only the NRP is cheap enough to simulate on every port, so the other meters stand behind a combiner.
    options["combiner"] = options["meter"] != "rs-nrp"
    if options["meter"] not in _DRIVERS["buffered power meter"] and fault != "dropped-samples":
        options["changes"] = {"instruments": {"meter": {"interval_s": _POLLED_INTERVAL_S}}}
    with SoakedBench(**options) as clean:
        without_faults = clean.run_one(test)
    names = {message["driver"]: message["instrument"] for message in clean.traffic}
    if test.measurement == "conducted" and not options["combiner"]:
        row = device.configuration(dice.choice(test.configurations) if has_two_radios else test.configurations[0])
        names["rs-nrp"] = clean.bench.ports[row.antennas[0]].sensor_at(row.frequency_mhz).meter
    for _ in range(_TRIES):
        faults = [_aim(dice, fault, names.get(driver), clean)]
        if number < TRANSIENT_CASES and dice.random() < _SECOND_FAULT_SHARE:
            faults.append(_aim(dice, dice.choice(_SECOND_FAULTS), dice.choice(list(names.values())), clean))
        with SoakedBench(faults=faults, **options) as bench:
            outcome = bench.run_one(test)
            hung, left_unsafe = bench.clock.now_s() >= _HUNG_AFTER_S, not bench.is_safe()
        left_trace = bench.traffic != clean.traffic or outcome.test.max_ratio != without_faults.test.max_ratio
        if (left_trace or fault in _ABSORBED) and any(each.kind == fault for each in bench.faults.injected):
            return Case(number, phone, tuple(faults), without_faults, outcome, hung, left_unsafe)
    raise AssertionError(f"case {number}: {fault} on {driver} left no trace in {test.id}")


@cache
def _tests():
    device = device_from_file()
    return {test.id: test for test in (*make_plan(device).tests, default_test("window-edge", device))}


def _choose_phone_and_test(dice, fault, driver):
    """Half of the phones are broken, each in a test that it fails."""
    if dice.random() < 0.5:
        pairs = [(phone, PROXIMITY_TEST if name == PROXIMITY else name) for phone, name in MEANT_FOR.items()]
        pairs += [("long-window", name) for name in _tests() if name.startswith(("startup-a_n", "startup-b-sar"))]
        pairs += [("forgets-at-technology", "technology_lte66-a2-body_n66-a2-body")]
    else:
        pairs = [(phone, name) for phone in SOUND_PHONES for name in _tests()]
    return dice.choice([(phone, _tests()[name]) for phone, name in pairs if _suits(_tests()[name], fault, driver)])


def _choose_for_two_radios(dice, fault, driver):
    phone = dice.choice(list(dice.choice([SOUND_PHONES, TWO_RADIO_PHONES])))
    tests = [test for test in make_plan(phone_with_pairs()).tests if test.budget and _suits(test, fault, driver)]
    return phone, dice.choice(tests)


def _choose_for_wifi(dice, fault, driver, procedure):
    """Half of the phones are broken, in any test, so some of those pass."""

    def suits(test):
        radios = {laptop_with_modem().configuration(name).radio for name in test.configurations}
        is_able = fault != "failed-handover" or test.kind in ("band", "window")
        is_able &= test.measurement == "conducted" or driver != "rs-nrp"
        return is_able and ("bluetooth" if driver == "rs-cmw-bluetooth" else "wifi") in radios

    phone = dice.choice(dice.choice([[*SOUND_PHONES, *SOUND_WIFI_PHONES], ["no-tas", *BROKEN_WIFI_PHONES]]))
    tests = make_plan(laptop_with_modem(), procedure=WIFI_PROCEDURES[procedure]).tests
    return phone, dice.choice(list(filter(suits, tests)))


def _suits(test, fault, driver):
    if fault == "failed-handover" and test.kind not in ("band", "technology", "duplex"):
        return False
    if driver in _CALL_BOXES:
        needs_nr = any(device_from_file().configuration(name).technology == "NR" for name in test.configurations)
        return needs_nr == (driver == "rs-cmx500")
    if driver in (*_ROBOTS, _PROBE):
        return test.measurement == "sar"
    return driver == "device-steps" or fault == "reboot" or test.measurement == "conducted"


def _aim(dice, fault, name, clean):
    """Anywhere in the recording, or else just ahead of a command, with rare commands as likely as polls."""
    head = f"{fault}:{name}" if name else fault
    if KINDS[fault].group == "standing" or fault == "failed-handover":
        return head
    times_s = defaultdict(list)
    for message in clean.traffic:
        # A bench that fails before its first test stops the run at once, while somebody is still there.
        in_test = message["time_s"] > clean.first_attempt_s + 2 * _AHEAD_S
        if in_test and message["direction"] == "sent" and name in (message["instrument"], None):
            times_s[re.sub(r"[-+.\d]+", "", message["text"])].append(message["time_s"])
    if dice.random() < 0.5 or not times_s:
        return f"{head},at={dice.uniform(*clean.recordings_s[0]):.3f}"
    return f"{head},at={dice.choice(dice.choice(list(times_s.values()))) - _AHEAD_S:.3f}"
