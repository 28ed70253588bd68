"""Opens a bench: a bench file on the real clock, or a simulated bench found by entry point."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from tas_bench._base import plugins
from tas_bench._base.clock import Clock, RealClock
from tas_bench._base.errors import InputError
from tas_bench._bench.equipment import Equipment, announce_peaks
from tas_bench._bench.operator import ConsoleOperator, OperatorDesk
from tas_bench._inputs.bench import load_bench
from tas_bench._model.bench import Bench
from tas_bench._model.device import Device
from tas_bench._model.rehearsal import Algorithm, Rehearsal, WindowedRehearsal
from tas_bench._model.rulebook import Rulebook

BenchSource = str | PathLike[str] | Bench | Rehearsal
_OWN_SIMULATOR = "sim"


@dataclass(frozen=True)
class OpenBench:
    """A bench's drivers and its operator, with the simulation behind them if there is one."""

    equipment: Equipment
    desk: OperatorDesk
    rehearsal: Rehearsal | None = None
    plugin: str | None = None

    @property
    def divisible(self) -> bool:
        """Whether each job can have such a bench to itself."""
        return (self.plugin or "").partition(":")[0] == _OWN_SIMULATOR

    def follow(self, device: Device, rulebook: Rulebook) -> None:
        """Tell a simulated phone the procedure's windows."""
        if isinstance(self.rehearsal, WindowedRehearsal):
            self.rehearsal.use_windows({row.name: rulebook.window_s(row) for row in device.configurations})


@contextmanager
def open_bench(
    source: BenchSource,
    device: Device,
    *,
    seed: int = 0,
    algorithm: Algorithm = None,
    faults: Sequence[str] = (),
    lifelike: bool = False,
    unit: Device | None = None,
    part: str = "",
) -> Iterator[OpenBench]:
    """The bench of `source`, with no instrument touched yet. A `Rehearsal` stays its owner's to close.

    A simulated bench's name may go on to choose its call boxes, as in `sim:keysight-uxm`.
    `unit` is what a simulated device really sends, if that differs from what `device` declares.
    `part` names the part of a run that it is for, which then has noise and faults of its own.
    """
    with ExitStack() as stack:
        plugin = (
            source if isinstance(source, str) and source.partition(":")[0] in plugins.installed("benches") else None
        )
        if plugin:
            name, colon, call_boxes = plugin.partition(":")
            options: dict[str, object] = {"lifelike": True} if lifelike else {}
            options |= {"call_boxes": call_boxes.split(",")} if colon else {}
            options |= {"part": part} if name == _OWN_SIMULATOR else {}
            make = plugins.load("benches", name)
            try:
                simulated: Rehearsal = make(unit or device, seed=seed, algorithm=algorithm, faults=faults, **options)
            except TypeError as error:
                if name == _OWN_SIMULATOR or not options:
                    raise
                raise InputError(f"the bench {name} does not take {' and '.join(options)}: {error}") from error
            stack.callback(simulated.close)
            source = simulated
        elif algorithm or faults:
            raise InputError("--sim-algorithm and --sim-fault work only with --bench sim")
        elif lifelike:
            raise InputError("--sim-lifelike works only with --bench sim")
        elif unit:
            raise InputError("--sim-unit works only with --bench sim")
        if isinstance(source, str | PathLike):
            source = load_bench(Path(source))
        clock: Clock
        if isinstance(source, Bench):
            bench, clock, rehearsal = source, RealClock(), None
            desk = OperatorDesk(ConsoleOperator(clock, bench.run.prompt_timeout_s))
        else:
            bench, clock, rehearsal = source.bench, source.clock, source
            desk = OperatorDesk(source.operator)
        equipment = Equipment(bench, clock, desk)
        stack.callback(equipment.close)
        announce_peaks(equipment, device)
        yield OpenBench(equipment, desk, rehearsal, plugin)
