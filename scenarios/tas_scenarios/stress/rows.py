"""A window of maximum power in each row."""

from functools import partial

from tas_bench import Configuration, LiveTest, scenario
from tas_scenarios.stress._pacing import Provocation, provoke


@scenario
def stress_rows(test: LiveTest) -> None:
    """Switch to each row in turn at the end of a burst, and stay there at maximum power for a window."""

    def visit(row: Configuration) -> None:
        if row is not test.configuration:
            test.switch(row, at_once=True)
        test.hold(0.9 * test.window_s)

    provoke(test, [Provocation(f"a window in {row.name}", partial(visit, row)) for row in test.configurations])
