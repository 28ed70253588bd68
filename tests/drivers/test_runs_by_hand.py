"""Device control by prompts, which is what a bench file with no steps gets, through whole runs."""

import re

import pytest

from tas_bench._bench.opening import open_bench
from tas_bench._model.progress import RunObserver
from tas_bench._model.record import SwitchDone, SwitchStarted
from tests.campaign import device_of, events_of, run_on, simulated
from tests.planning import make_plan, place_tests

pytestmark = pytest.mark.slow

DEVICE = device_of("lte2-a1-body", "lte2-a1-hotspot", "lte66-a2-body")
PLANNED = re.compile(r"(Cable)|(Restart)|Switch (TAS o\w+)|Set the (\w+) to (\w+)")


def by_hand(*actions, **tables):
    def change(bench_file):
        if not actions:
            del bench_file["instruments"]["phone"]
        for action in actions:
            del bench_file["instruments"]["phone"][action]
        bench_file.update(tables)

    return change


class Asked(RunObserver):
    def __init__(self, operator):
        self.operator, self.by_test = operator, {}

    def attempt_finished(self, test, attempt, summary):
        prompts = (prompt for prompt in self.operator.prompts if prompt.action != "get-ready")
        asked = [f"{prompt.action} {prompt.values.get('value', '')}".strip() for prompt in prompts]
        if "cable" in asked and self.by_test:  # What comes before it closes the last cabling.
            self.by_test[self.last.id] += asked[: asked.index("cable")]
            asked = asked[asked.index("cable") :]
        self.by_test.setdefault(test.id, []).extend(asked)
        self.operator.prompts.clear()
        self.last = test

    def run_finished(self, summary):
        self.attempt_finished(self.last, None, summary)


def promised(test):
    steps = (" ".join(filter(None, step)) for step in PLANNED.findall(" ".join(test.operator_steps)))
    return [step if step.startswith(("state", "antenna")) else step.lower().replace(" ", "-") for step in steps]


@pytest.mark.parametrize(
    "options",
    [
        {"changes": by_hand()},
        {"changes": by_hand("state", "antenna")},
        {"changes": by_hand(combiner=False), "combiner": True},
    ],
    ids=["everything", "state and antenna", "recabling too"],
)
def test_the_plan_lists_exactly_what_is_asked(options, tmp_path):
    with simulated(DEVICE, robot=None, **options) as bench:
        with open_bench(bench, DEVICE) as opened:
            planned = make_plan(DEVICE, opened.equipment).tests
            chosen = [
                test for test in planned if test.measurement == "conducted" and test.kind in ("startup-a", "state")
            ]
            chosen = place_tests(chosen, DEVICE, opened.equipment)
        asked = Asked(bench.operator)
        summary = run_on(bench, tmp_path, "startup-a", "state", observers=[asked])
    assert summary.verdict == "pass" and not summary.unsafe
    assert asked.by_test == {test.id: promised(test) for test in chosen}
    assert sum(prompts.count("tas-off") for prompts in asked.by_test.values()) <= 2 + 2 * ("combiner" in options)


def test_a_switch_by_hand_is_announced_counted_down_and_made_as_a_burst_ends(tmp_path):
    with simulated(DEVICE, robot=None, changes=by_hand()) as bench:
        heard, ask = [], bench.operator.ask
        bench.operator.tell = lambda text: heard.append((bench.clock.now_s(), text, power_w()))
        bench.operator.ask = lambda prompt: bench.operator.tell(prompt.text) or ask(prompt)

        def power_w():
            with bench.world as world:
                return world.phone.emissions.present_w

        (test,) = run_on(bench, tmp_path, "state").tests
    first = next(index for index, (_, text, _) in enumerate(heard) if text.startswith("Get ready"))
    _, *countdown, (asked_s, order, last_w) = heard[first : first + 7]
    assert test.verdict == "pass", test.reasons
    assert order == "Put the device in the operating state hotspot."
    assert [text[-3:] for _, text, _ in countdown] == ["5 s", "4 s", "3 s", "2 s", "1 s"]
    assert asked_s - countdown[0][0] == pytest.approx(5, abs=0.1)
    assert last_w < DEVICE.configurations[0].p_limit_nom_w
    (started,), (done,) = (events_of(tmp_path, test, kind) for kind in (SwitchStarted, SwitchDone))
    assert started.moment == "at the end of a burst" and not done.read_back


def test_an_operator_who_confirms_without_switching_gets_no_pass(tmp_path):
    with simulated(DEVICE, robot=None, changes=by_hand()) as bench:
        ask = bench.operator.ask
        bench.operator.ask = lambda prompt: "" if prompt.values.get("value") == "hotspot" else ask(prompt)
        (test,) = run_on(bench, tmp_path, "state").tests
    assert test.verdict == "invalid" and "did not happen" in test.reasons[0]
