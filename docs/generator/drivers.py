"""A page for each of our drivers, from its docstrings and its settings."""

import inspect
import sys

from docs.generator.keys import Keys
from docs.generator.markdown import details_of, page
from tas_bench._base import plugins


def ours():
    return [name for name, point in plugins.installed("drivers").items() if point.value.startswith("tas_drivers.")]


def pages():
    for name in ours():
        driver = plugins.load("drivers", name)
        # A driver that is a package keeps its longer notes in the package's docstring.
        home = sys.modules[plugins.installed("drivers")[name].module]
        yield (
            f"drivers/{name}.md",
            page(
                f"`{name}`",
                inspect.cleandoc(driver.__doc__),
                details_of(home),
                "## Settings",
                f'Write these keys under `[instruments.NAME]` in the bench file, with `driver = "{name}"`. '
                "The [table of drivers](../drivers.md) says what this driver rests on.",
                *Keys(driver.Settings.model_json_schema()).sections(),
            ),
        )
