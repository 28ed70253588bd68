"""A procedure as data. Every run stores its own, so nothing that reads a run needs the procedure's code."""

from collections.abc import Iterable

from pydantic import Field

from tas_bench._base import plugins
from tas_bench._base.errors import InputError
from tas_bench._model.base import Measurement, Model
from tas_bench._model.configuration import RADIO_NAMES, Configuration, RadioKind
from tas_bench._model.course import Course, Stage
from tas_bench._model.plan import Fault, PlannedTest


class Window(Model):
    """The averaging time for frequencies under `below_mhz`, or for all that are left."""

    below_mhz: float | None = Field(default=None, gt=0, strict=True)
    """The window applies under this frequency. The last window may leave it out."""
    window_s: float = Field(ge=1, le=1800, strict=True)
    """The averaging time."""


class Kind(Model):
    """A kind of test. The defaults describe a user's own scenario."""

    name: str
    title: str
    group: str | None = None
    """Its row in the checklist."""
    clause: str | None = None
    scenario: str | None = None
    """An installed scenario, by default the one with the kind's name; or FILE.py:function."""
    row_count: int | None = None
    changes: str | None = None
    """The trait in which its first two rows differ."""
    changes_window: bool = False
    """Its first two rows differ in their window."""
    together: bool = False
    """Its rows are two radios that send at once. It is required only of a device that declares such a pair."""
    radios: tuple[RadioKind, ...] = ()
    """The kinds of radio that it is for, if it is not for all."""
    conducted_only: bool = False
    for_each_set: bool = False
    """It is repeated under each parameter set of the device. Other kinds run under the first."""
    needs_restart: bool = False
    """Even where that takes a person. Other kinds then clear the history by a window of silence."""
    course: Course = Course()
    """What the record must show, checked independently of the scenario."""
    outline: tuple[Stage, ...] = ()
    """For the planner, what its scenario does, where the course has no stages. With any number of rows, a last switch
    is repeated for each.
    """
    looks_for: tuple[Fault, ...] = ()
    """The faults that its line of the checklist is about."""
    for_each: dict[Measurement, tuple[str, ...]] = {}
    """The traits for each value of which some test must be able to show a device with no TAS."""
    usual_s: float = 0.0
    usual_windows: float = 3.0
    """With `usual_s`, the length of the recording for a phone that settles at the first chance."""
    windows_per_row: float = 0.0
    """Adds to that, for a kind that takes any number of rows."""
    change_after_windows: float | None = None
    """About when its switch comes, for a person who must make it."""

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.course.stages or self.outline

    @property
    def is_optional(self) -> bool:
        """Whether a device is asked for it only if it declares a group of radios, or Wi-Fi or Bluetooth."""
        return self.together or not self.is_for("cellular")

    def is_for(self, radio: RadioKind) -> bool:
        return not self.radios or radio in self.radios

    @property
    def drops(self) -> bool:
        return self.course.count("drop") > 0


class Rulebook(Model):
    name: str
    title: str
    """In full, as a report cites it."""
    short_title: str
    checklist: str = "the checklist"
    """What it calls its list of required tests."""
    based_on: str | None = None
    """For a lab's own procedure, the installed one that chooses its rows and lays out its report."""
    departures: tuple[str, ...] = ()
    """How it differs from that one, in sentences."""
    basis: str | None = None
    """What it rests on, where that is not a published text."""
    radios: tuple[RadioKind, ...] = ("cellular",)
    """The kinds of radio that it covers."""
    highest_mhz: float | None = None
    """The highest frequency that it covers, if its windows go further."""
    windows: tuple[Window, ...]
    """By rising frequency."""
    wifi_6_ghz_window_s: float | None = None
    """The window of the whole 6 GHz band of Wi-Fi, whose first channels lie under 6000 MHz, if it has its own."""
    sar_tolerance: bool = False
    """Whether a row's tolerance raises the limit of a SAR test too."""
    kinds: tuple[Kind, ...]
    """Those that it requires, in the order of its checklist."""
    other_course: Course = Course()
    """For a scenario that is none of them."""

    def __contains__(self, kind: str) -> bool:
        return kind in self.names

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(kind.name for kind in self.kinds)

    @property
    def scope(self) -> str:
        """'cellular radios up to 6 GHz'."""
        ends_mhz = [each for each in (self.highest_mhz, self.windows[-1].below_mhz) if each]
        cellular = f"cellular radios up to {min(ends_mhz) / 1000:g} GHz" if ends_mhz else "cellular radios"
        others = " and ".join(RADIO_NAMES[radio] for radio in self.radios if radio != "cellular")
        return f"{cellular}, {others}" if others else cellular

    @property
    def citation(self) -> str:
        """Its title. That of a lab's own says so, whatever name the lab chose."""
        return f"the laboratory's own procedure “{self.title}”" if self.based_on else self.title

    def kind(self, name: str) -> Kind:
        known = next((kind for kind in self.kinds if kind.name == name), None)
        return known or Kind(name=name, title=name, course=self.other_course)

    def title_of(self, test: PlannedTest) -> str:
        return self.kind(test.kind).title + (", SAR" if test.measurement == "sar" else "")

    def window_s(self, row: Configuration) -> float:
        if self.wifi_6_ghz_window_s and (row.technology, row.band) == ("WIFI", "6"):
            return self.wifi_6_ghz_window_s
        for window in self.windows:
            if window.below_mhz is None or row.frequency_mhz < window.below_mhz:
                return window.window_s
        raise InputError(
            f"{self.short_title} has no window for {row.name}, at {row.frequency_mhz:g} MHz: "
            f"its windows end at {self.windows[-1].below_mhz:g} MHz"
        )

    def longest_window_s(self, rows: Iterable[Configuration]) -> float:
        return max(map(self.window_s, rows))

    def describe_windows(self, rows: Iterable[Configuration] = ()) -> str:
        """'360 s', or '100 s below 3000 MHz and 60 s below 6000 MHz'. Any exception for one of `rows` follows."""
        if self.wifi_6_ghz_window_s and any((row.technology, row.band) == ("WIFI", "6") for row in rows):
            return f"{self.describe_windows()}, but {self.wifi_6_ghz_window_s:g} s for Wi-Fi at 6 GHz"
        if len(self.windows) == 1:
            return f"{self.windows[0].window_s:g} s"
        *first, last = (
            f"{each.window_s:g} s " + (f"below {each.below_mhz:g} MHz" if each.below_mhz else "above that")
            for each in self.windows
        )
        return f"{', '.join(first)} and {last}"


def installed_kinds() -> list[str]:
    """The kinds of every installed procedure, since one device file or scenario serves them all."""
    names: list[str] = []
    for procedure in plugins.installed("procedures"):
        try:
            names += plugins.load("procedures", procedure).rulebook.names
        except (InputError, AttributeError):
            continue  # A broken plug-in is reported to those who ask for it.
    return list(dict.fromkeys(names))
