"""The files that the details name: the lab's logo and photographs, and logs that were recorded elsewhere."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from PIL import Image, ImageOps, UnidentifiedImageError

from tas_bench._base.errors import InputError
from tas_bench._base.units import dbm
from tas_bench._base.wording import listed
from tas_bench._evaluate import Evaluation, LogOptions
from tas_bench._evaluate.plotting import evaluate_with_plot
from tas_bench._inputs.log import ColumnChoices
from tas_bench._model.base import Verdict
from tas_bench._model.configuration import RADIO_NAMES
from tas_bench._model.rulebook import Rulebook
from tas_bench._plot import TracePlot
from tas_bench._report.details import Details, External, same_radio
from tas_bench._report.document import Bitmap
from tas_bench._storage.disk import sha256_of
from tas_bench._tables.source import Format

_T = TypeVar("_T")
_MOST_PIXELS_A_SIDE = 1600
_WIFI_6_GHZ_MHZ = (5925, 7125)
_IMAGE_FORMATS = ("JPEG", "PNG", "GIF", "BMP", "TIFF", "WEBP")


@dataclass(frozen=True, eq=False)
class ExternalResult:
    """A result that this bench did not measure. The last four fields are None for a cited report."""

    label: str
    given: External
    file: Path | None = None
    sha256: str | None = None
    evaluation: Evaluation | None = None
    plot: TracePlot | None = None

    @property
    def verdict(self) -> Verdict | None:
        return self.evaluation.result.verdict if self.evaluation else None

    def window_problem(self, rulebook: Rulebook) -> str | None:
        """Where the procedure has no window for the log, or its frequency is not given, the shortest is the bound."""
        if self.evaluation is None:
            return None
        used_s, mhz = self.evaluation.windows_s[-1], self.given.frequency_mhz
        start = f"The log {self.label} was averaged over {used_s:g} s"
        is_wifi = same_radio(self.given.radio, RADIO_NAMES["wifi"])
        if mhz and (due_s := _window_at(rulebook, mhz, is_wifi)):
            return None if used_s == due_s else f"{start}, but the procedure's window at {mhz:g} MHz is {due_s:g} s."
        shortest_s = min(filter(None, [rulebook.wifi_6_ghz_window_s, *(each.window_s for each in rulebook.windows)]))
        if used_s <= shortest_s:
            return None
        advice = " Give its frequency_mhz, if a longer one applies." if rulebook.windows[1:] and not mhz else ""
        return f"{start}, and the procedure's shortest window is {shortest_s:g} s.{advice}"


def _window_at(rulebook: Rulebook, mhz: float, is_wifi: bool) -> float | None:
    if is_wifi and rulebook.wifi_6_ghz_window_s and _WIFI_6_GHZ_MHZ[0] <= mhz <= _WIFI_6_GHZ_MHZ[1]:
        return rulebook.wifi_6_ghz_window_s
    if mhz > (rulebook.highest_mhz or mhz):
        return None
    return next((each.window_s for each in rulebook.windows if each.below_mhz is None or mhz < each.below_mhz), None)


@dataclass(frozen=True)
class Attachments:
    logo: Bitmap | None = None
    photos: tuple[Bitmap, ...] = ()
    """One for each of the details' photos."""
    external: tuple[ExternalResult, ...] = ()


def read_attachments(details: Details, details_file: Path) -> Attachments:
    """Raises one `InputError` that names every file that cannot be used."""
    problems: list[str] = []

    def read(key: str, name: str, reader: Callable[[Path], _T]) -> list[_T]:
        try:
            return [reader(details_file.parent / name.replace("\\", "/").replace("\0", "?"))]
        except InputError as error:
            problems.append(f"{key}: {error}")
            return []

    logos = read("lab.logo", details.lab.logo, _bitmap) if details.lab.logo else []
    photos = [
        each for n, photo in enumerate(details.photos, 1) for each in read(f"photos[{n}].file", photo.file, _bitmap)
    ]
    external = []
    for number, given in enumerate(details.external, 1):
        cited = ExternalResult(f"X{number}", given)
        external += read(f"external[{number}].log", given.log, partial(_judged, cited)) if given.log else [cited]
    if problems:
        raise listed(details_file, problems)
    return Attachments(next(iter(logos), None), tuple(photos), tuple(external))


def _bitmap(path: Path) -> Bitmap:
    """Upright, no larger than print needs, and without the camera's notes, which may hold a location."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(path, formats=_IMAGE_FORMATS) as stored,
        ):
            is_photo = stored.format in ("JPEG", "MPO", "WEBP") and not stored.has_transparency_data
            stored.draft("RGB", (_MOST_PIXELS_A_SIDE, _MOST_PIXELS_A_SIDE))
            image = ImageOps.exif_transpose(stored)
            if image.mode.startswith("I"):  # Conversion would clip its 16 bits to white.
                image = image.convert("I").point(lambda value: value / 256)
            image = image.convert("RGB" if is_photo else "RGBA")
    except UnidentifiedImageError:
        raise InputError(f"{path}: is not an image in one of these formats: {', '.join(_IMAGE_FORMATS)}") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    image.thumbnail((_MOST_PIXELS_A_SIDE, _MOST_PIXELS_A_SIDE))
    image.info.clear()
    image.save(content := io.BytesIO(), form := "jpeg" if is_photo else "png", quality=88)
    return Bitmap(content.getvalue(), form, image.width / image.height)


def _judged(result: ExternalResult, path: Path) -> ExternalResult:
    given = result.given
    options = LogOptions(
        limit=None if given.limit_dbm is None else dbm(given.limit_dbm),
        maximum=None if given.max_dbm is None else dbm(given.max_dbm),
        tolerance_db=given.tolerance_db,
        loss_db=given.loss_db,
        duty_cycle=given.duty_cycle,
        sar_reference_w_per_kg=given.sar_reference_w_per_kg,
        window_s=given.window_s,
        silence_is_real=given.silence_is_real,
        form=Format(sheet=given.sheet),
        columns=ColumnChoices(
            time=given.time_column,
            time_unit=given.time_unit,
            interval_s=given.interval_s,
            readings=given.power_columns,
            unit=given.unit,
        ),
    )
    evaluation, plot = evaluate_with_plot(path, options)
    return replace(result, file=path, sha256=sha256_of(path), evaluation=evaluation, plot=plot)
