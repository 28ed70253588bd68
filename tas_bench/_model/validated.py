"""The range of parameters and levels that a device's passed tests span (SPR-004 8.2.1)."""

from collections.abc import Iterator, Sequence

from tas_bench._base.units import w_to_dbm
from tas_bench._model.base import Verdict
from tas_bench._model.configuration import Configuration
from tas_bench._model.device import Device
from tas_bench._model.parameters import Parameters, ParameterValue, describe_value
from tas_bench._model.plan import ReferenceTest
from tas_bench._model.rulebook import Rulebook

SAME_LEVEL = 0.005
"""A level converted from burst power is typed to two decimals at best."""
LEVEL_UNITS = {"P_max,nom": "dBm", "P_limit,nom": "dBm", "gap": "dB", "tolerance": "dB", "duty cycle": "%"}
Span = tuple[float, float]


def levels_of(row: Configuration) -> dict[str, float]:
    """Frame-averaged."""
    values = (
        w_to_dbm(row.p_max_nom_w),
        w_to_dbm(row.p_limit_nom_w),
        row.gap_db,
        row.tolerance_db,
        row.duty_cycle * 100,
    )
    return dict(zip(LEVEL_UNITS, values, strict=True))


def family_of(row: Configuration) -> str:
    """Rows whose levels compare. One in which the limiter never acts says nothing about one in which it does."""
    technology = row.technology if row.technology == "GSM" else f"{row.technology} {row.duplex}"
    return f"{technology}, transparent" if row.transparent else technology


def chain_of(row: Configuration) -> tuple[str, ...]:
    return row.technology, row.band, row.duplex, row.modulation, row.antenna


def are_twins(one: Configuration, other: Configuration) -> bool:
    """The same transmit chain at the same levels, whatever their names, states and SAR."""
    if (chain_of(one), one.transparent) != (chain_of(other), other.transparent):
        return False
    pairs = zip(levels_of(one).values(), levels_of(other).values(), strict=True)
    return all(abs(first - second) <= SAME_LEVEL for first, second in pairs)


def describe_span(span: Span) -> str:
    return " to ".join(dict.fromkeys(f"{round(value, 2):g}" for value in span))


def describe_values(values: Sequence[ParameterValue]) -> str:
    numbers = [value for value in values if isinstance(value, float)]
    words = [" to ".join(dict.fromkeys(map(describe_value, (min(numbers), max(numbers)))))] if numbers else []
    return " or ".join([*words, *dict.fromkeys(str(value) for value in values if not isinstance(value, float))])


def _lies_among(value: ParameterValue, values: Sequence[ParameterValue]) -> bool:
    alike = [each for each in values if type(each) is type(value)]
    numbers = [each for each in alike if isinstance(each, float)]
    return min(numbers) <= value <= max(numbers) if numbers and isinstance(value, float) else value in alike


def parameters_outside(parameters: Parameters, sets: Sequence[Parameters]) -> Iterator[str]:
    """Each that does not lie between the values of these sets. One that only one side declares is unknown."""
    for name in parameters | {name: 0.0 for each in sets for name in each}:
        values = [each[name] for each in sets if name in each]
        if name not in parameters:
            yield f"{name} is not given, and the module was validated at {describe_values(values)}"
        elif not values:
            yield f"{name} is {describe_value(parameters[name])}, and the module's run does not give it"
        elif not _lies_among(parameters[name], values):
            yield f"{name} is {describe_value(parameters[name])}, outside the validated {describe_values(values)}"


class ValidatedRange:
    def __init__(self, device: Device, tests: Sequence[ReferenceTest], rulebook: Rulebook) -> None:
        self._device = device
        self.failed = [test for test in tests if test.verdict is Verdict.FAIL]
        required = [test for test in tests if test.kind in rulebook]
        self.passed = [test for test in required if test.verdict is Verdict.PASS and test.measurement == "conducted"]
        """Conducted tests only."""
        repeated = [test for test in required if rulebook.kind(test.kind).for_each_set]
        names: list[str | None] = [each.name for each in device.parameter_sets]
        self.sets = [name for name in names or [None] if _all_passed([t for t in repeated if t.parameter_set == name])]
        """Those under which every repeated conducted test passed, and no SAR test failed."""
        self.levels: dict[str, dict[str, Span]] = {}
        """By family."""
        counted = (test for test in self.passed if len(names) < 2 or test.parameter_set in self.sets)
        spoiled = {name for test in self.failed for name in test.configurations}
        measured = {name for test in counted for name in test.configurations} - spoiled
        for row in (row for row in device.configurations if row.name in measured):
            spans = self.levels.setdefault(family_of(row), {})
            for level, value in levels_of(row).items():
                low, high = spans.get(level, (value, value))
                spans[level] = min(low, value), max(high, value)
        self._by_chain: dict[tuple[str, ...], list[Configuration]] = {}
        for row in device.configurations:
            self._by_chain.setdefault(chain_of(row), []).append(row)

    @property
    def parameters(self) -> list[Parameters]:
        return [self._device.parameters_under(name) for name in self.sets]

    def holds_for(self, test: ReferenceTest, parameters: Parameters) -> bool:
        """Whether the test ran with these very parameters, or under one of the validated sets that enclose them."""
        own = [self._device.parameters_under(test.parameter_set)]
        return not any(parameters_outside(parameters, self.parameters if test.parameter_set in self.sets else own))

    def why_outside(self, row: Configuration) -> str | None:
        """Why a row is outside. No row of the validated table is, since its chosen rows stand for all (6.2)."""
        if not (siblings := self._by_chain.get(chain_of(row))):
            return f"the module has no {row.technology} {row.band} {row.modulation} on antenna {row.antenna}"
        if any(are_twins(row, sibling) for sibling in siblings):
            return None
        if (spans := self.levels.get(family_of(row))) is None:
            return f"its levels are not the module's, and no range was validated for {family_of(row)}"
        outside = (
            f"its {level} is {round(value, 2):g} {LEVEL_UNITS[level]}, and {describe_span(spans[level])} was validated"
            for level, value in levels_of(row).items()
            if not spans[level][0] - SAME_LEVEL <= value <= spans[level][1] + SAME_LEVEL
        )
        return "; ".join(outside) or None


def _all_passed(tests: Sequence[ReferenceTest]) -> bool:
    conducted = [test.verdict for test in tests if test.measurement == "conducted"]
    return set(conducted) == {Verdict.PASS} and all(test.verdict is not Verdict.FAIL for test in tests)
