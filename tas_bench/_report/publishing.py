"""From run folders to the report's files."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable, suggestion
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.reuse.reading import read_evidence
from tas_bench._plot.fonts import Face, Fonts, find_font, fonts_for
from tas_bench._report import FORMATS
from tas_bench._report.comparison import compose_comparison
from tas_bench._report.document import Document
from tas_bench._report.joining import join_runs
from tas_bench._report.model import Form
from tas_bench._report.to_html import to_html
from tas_bench._report.to_pdf import to_pdf
from tas_bench._storage.disk import write_atomically

_DIFFERENCES_SHOWN = 5


def _to_docx(document: Document, fonts: Fonts) -> bytes:
    from tas_bench._report.to_docx import to_docx  # Here, since python-docx takes time and memory to load.

    return to_docx(document, fonts)


_RENDERERS = dict(zip(FORMATS, (to_html, to_pdf, _to_docx), strict=True))


@dataclass(frozen=True)
class Published:
    document: Document
    files: list[Path]
    differences: list[str]
    fonts: Fonts

    @property
    def font_warning(self) -> str | None:
        return self.fonts.warning and f"{self.fonts.warning} Or name a font's file with --font."

    def log_warnings(self) -> None:
        """For a caller in Python, who sees no terminal."""
        if self.font_warning:
            logging.getLogger("tas_bench").warning(self.font_warning)

    def describe(self) -> str:
        """For the terminal: the result, and what stands between this report and a filing."""
        document = self.document
        lines = [f"Result: {document.result}. The report is {'not ' * bool(document.obstacles)}ready to file."]
        lines += [f"  {obstacle}" for obstacle in document.obstacles]
        lines += [f"Not verified: {difference}" for difference in self.differences[:_DIFFERENCES_SHOWN]]
        if document.missing:
            lines.append("Missing details, which --details FILE.toml can supply:")
            lines += [f"  {table} {', '.join(keys)}" for table, keys in document.missing.items()]
        lines += filter(None, [self.font_warning])
        return printable("\n".join(lines))


def publish(
    folders: Sequence[Path],
    form_of: Callable[[Rulebook], Form],
    formats: str | Iterable[str],
    details: Path | None = None,
    font: str | Path | None = None,
) -> Published:
    chosen, named = _formats(formats), None if font is None else find_font(font)
    report = join_runs(folders, form_of, details)
    document = report.form.compose(report)
    differences = [each for run in report.runs for each in run.differences]
    return _write(document, folders[0] / "report", chosen, named, differences)


def publish_comparison(
    variant: Device, rulebook: Rulebook, folder: Path, formats: str | Iterable[str], font: str | Path | None = None
) -> Published:
    chosen, named = _formats(formats), None if font is None else find_font(font)
    if variant.reference is None or variant.reference.relation != "variant":
        place = next(iter(variant.sources), variant.name)
        raise InputError(f'{place}: a comparison needs a device file with [reference] and relation = "variant"')
    document = compose_comparison(variant, read_evidence(variant, rulebook, for_real_bench=False), rulebook)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error
    return _write(document, folder / "comparison", chosen, named, [])


def _formats(formats: str | Iterable[str]) -> list[str]:
    names = formats.split(",") if isinstance(formats, str) else formats
    chosen = list(dict.fromkeys(name.strip().lower() for name in names)) or [""]
    for name in chosen:
        if name not in FORMATS:
            raise InputError(f"{name!r} is not a report format{suggestion(name, FORMATS)}")
    return chosen


def _write(
    document: Document, stem: Path, formats: Sequence[str], named: Face | None, differences: list[str]
) -> Published:
    """Every format is made before any is written, so that a fault in one leaves the earlier files whole."""
    fonts = fonts_for(document.characters, named)
    contents = {stem.with_suffix(f".{name}"): _RENDERERS[name](document, fonts) for name in formats}
    for path, content in contents.items():
        write_atomically(path, content)
    return Published(document, list(contents), differences, fonts)
