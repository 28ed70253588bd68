"""What the `tas` fixture hands out."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NoReturn

import pytest

from tas_bench._api import hunting, running
from tas_bench._api.results import FileName
from tas_bench._api.stored_run import Run
from tas_bench._base.errors import InputError, TasBenchError
from tas_bench._hunt.hunting import Hunt
from tas_bench._inputs.device import load_device
from tas_bench._model.base import Measurement, Verdict
from tas_bench._model.device import Device
from tas_bench._model.plan import PlannedTest

_DEVICES = pytest.StashKey[dict[Path, Device]]()
_SIMULATED_SEED = 0


class BenchFixture:
    """Runs tests of `device` on the bench that pytest was given."""

    def __init__(self, node: pytest.Item, folder: Path, simulated: bool) -> None:
        self._node, self._folder = node, folder
        self.simulated = simulated
        """False if `--tas-bench` names a bench file."""
        self.device = _device_for(node)

    def run(
        self,
        *tests: running.Wanted,
        expect: str = "pass",
        measurement: Measurement | None = None,
        procedure: FileName | None = None,
        seed: int | None = None,
        algorithm: running.Algorithm = None,
        faults: Sequence[str] = (),
        lifelike: bool = False,
    ) -> Run:
        """As `tas_bench.run`, but any verdict other than `expect` fails the test.

        On a real bench, a test that gives `algorithm`, `faults` or `lifelike` is skipped.
        """
        if expect not in list(Verdict):
            _fail(f"expect={expect!r} is not a verdict: choose from {', '.join(Verdict)}")
        if not self.simulated and (algorithm is not None or faults):
            pytest.skip("algorithm= and faults= need the simulated bench")
        if not self.simulated and lifelike:
            pytest.skip("lifelike= needs the simulated bench")
        config = self._node.config
        bench = config.getoption("tas_bench")
        seeds = (seed, config.getoption("tas_seed"), _SIMULATED_SEED if self.simulated else None)
        with _failing_plainly(), self._terminal(), self._new_folder() as folder:
            run = running.run(
                self.device,
                *tests,
                bench=bench if self.simulated else config.invocation_params.dir / bench,
                out=folder,
                procedure=procedure or _procedure_for(self._node),
                measurement=measurement,
                seed=next((each for each in seeds if each is not None), None),
                algorithm=algorithm,
                faults=faults,
                lifelike=lifelike,
                quiet=self.simulated,
            )
        facts = {"verdict": str(run.verdict), "simulated": run.simulated, "seed": run.seed, "folder": str(run.folder)}
        self._node.user_properties += [(f"tas_{name}", value) for name, value in facts.items()]
        if run.verdict != expect or run.unsafe:
            _fail(f"{_first_line(run, expect)}\n\n{run!r}")
        return run

    def hunt(
        self,
        algorithm: running.Algorithm,
        *,
        budget_s: float | None = None,
        trials: int | None = None,
        seed: int | None = None,
        procedure: FileName | None = None,
        restarts: bool = False,
    ) -> Hunt:
        """As `tas_bench.hunt`, but a finding fails the test. On a real bench the test is skipped."""
        if not self.simulated:
            pytest.skip("a hunt needs the simulated bench")
        seeds = (seed, self._node.config.getoption("tas_seed"), _SIMULATED_SEED)
        seed = next(each for each in seeds if each is not None)
        with _failing_plainly(), self._new_folder() as folder:
            found = hunting.hunt(
                self.device, algorithm, out=folder, budget_s=budget_s, trials=trials, seed=seed,
                procedure=procedure or _procedure_for(self._node), restarts=restarts, quiet=True,
            )  # fmt: skip
        if found.exceeded:
            _fail(repr(found))
        return found

    def _new_folder(self) -> AbstractContextManager[Path]:
        return running.new_folder(self._folder, re.sub(r"[^\w-]+", "-", self._node.name)[:60].rstrip("-") + "-")

    def __repr__(self) -> str:
        return f"<{'simulated' if self.simulated else 'real'} bench for {self.device.name}>"

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        """Gives the operator of a real bench the screen and the keyboard, as pytest does for its debugger."""
        capture = self._node.config.pluginmanager.getplugin("capturemanager")
        if self.simulated or capture is None:
            yield
            return
        capture.suspend(in_=True)
        try:
            yield
        finally:
            capture.resume()


def planned_tests(node: pytest.Item) -> tuple[PlannedTest, ...]:
    device = _device_for(node)
    with _failing_plainly():
        return running.plan(device, procedure=_procedure_for(node)).tests


def _procedure_for(node: pytest.Item) -> FileName:
    given: str = node.config.getoption("tas_procedure")
    return node.config.invocation_params.dir / given if given.lower().endswith(".toml") else given


def _device_for(node: pytest.Item) -> Device:
    config = node.config
    if marker := node.get_closest_marker("tas_device"):
        if len(marker.args) != 1:
            _fail('the marker takes one file, as in @pytest.mark.tas_device("device.toml")')
        path = node.path.parent / marker.args[0]
    elif given := config.getoption("tas_device"):
        path = config.invocation_params.dir / given
    else:
        path = next((each for folder in node.path.parents if (each := folder / "device.toml").is_file()), None)
    devices = config.stash.setdefault(_DEVICES, {})
    with _failing_plainly():
        if path is None:
            raise InputError(
                f"there is no device.toml in {node.path.parent} or above it. Name a device with --tas-device FILE, "
                "or write one with: tas-bench init ."
            )
        if path not in devices:
            devices[path] = load_device(path)
    return devices[path]


def _first_line(run: Run, expect: str) -> str:
    """pytest's short summary shows only this."""
    if run.verdict == expect:
        return "The bench could not be made safe."
    reasons = [reason for result in run if result.verdict is run.verdict for reason in result.reasons]
    why = next(filter(None, [*reasons, run.stopped_because, *run.not_run.values()]), "")
    return f"{run.verdict}, not {expect}. {why}".rstrip()


@contextmanager
def _failing_plainly() -> Iterator[None]:
    try:
        yield
    except TasBenchError as error:
        _fail(f"tas-bench: {error}")


def _fail(message: str) -> NoReturn:
    raise pytest.fail.Exception(message, pytrace=False) from None
