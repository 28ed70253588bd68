"""The report's files, or a reviewer's package, from run folders."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from tas_bench._base.errors import InputError
from tas_bench._base.wording import printable, suggestion
from tas_bench._model.device import Device
from tas_bench._model.rulebook import Rulebook
from tas_bench._planner.reuse.reading import read_evidence
from tas_bench._plot.fonts import Fonts, find_font, fonts_for
from tas_bench._report import FORMATS, LabFiles
from tas_bench._report.comparison import compose_comparison
from tas_bench._report.document import Document
from tas_bench._report.joining import join_runs
from tas_bench._report.model import Form
from tas_bench._report.packaging import refuse_unless_packable, write_package
from tas_bench._report.templating import to_html
from tas_bench._report.typesetting import to_pdf
from tas_bench._storage.disk import write_atomically

_DIFFERENCES_SHOWN = 5
_A4_WIDTH_MM = 210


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
        """Log the warnings, for a caller in Python, who sees no terminal."""
        if self.font_warning:
            logging.getLogger("tas_bench").warning(self.font_warning)

    def describe(self) -> str:
        """Words for the terminal: the result, and what stands between this report and a filing."""
        document = self.document
        lines = [f"Result: {document.result}. The report is {'not ' if document.obstacles else ''}ready to file."]
        lines += [f"  {obstacle}" for obstacle in document.obstacles]
        lines += [f"Not verified: {difference}" for difference in self.differences[:_DIFFERENCES_SHOWN]]
        if document.missing:
            lines.append("Missing details, which --details FILE.toml can supply:")
            lines += [f"  {table} {', '.join(keys)}" for table, keys in document.missing.items()]
        lines += filter(None, [self.font_warning])
        return printable("\n".join(lines))


def publish(
    folders: Sequence[Path], form_of: Callable[[Rulebook], Form], formats: str | Iterable[str], lab: LabFiles
) -> Published:
    renderer = _Renderer(formats, lab)
    report = join_runs(folders, form_of, lab.details)
    differences = [each for run in report.runs for each in run.differences]
    document = report.form.compose(report)
    del report  # Its traces would stay in memory beside the typesetter's pages.
    return renderer.write(document, folders[0] / "report", differences)


def publish_package(
    folders: Sequence[Path], form_of: Callable[[Rulebook], Form], out: Path, lab: LabFiles
) -> Published:
    if out.suffix.lower() != ".zip" or out.is_dir():
        raise InputError(f"{out}: a package must be a file whose name ends in .zip")
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}")
    renderer = _Renderer(FORMATS, lab)
    refuse_unless_packable(report := join_runs(folders, form_of, lab.details))
    contents, fonts = renderer.render(document := report.form.compose(report))
    write_package(out, report, document, contents)
    return Published(document, [out], [], fonts)


def publish_comparison(
    variant: Device, rulebook: Rulebook, folder: Path, formats: str | Iterable[str], font: str | Path | None = None
) -> Published:
    renderer = _Renderer(formats, LabFiles(font=font))
    if variant.reference is None or variant.reference.relation != "variant":
        place = next(iter(variant.sources), variant.name)
        raise InputError(f'{place}: a comparison needs a device file with [reference] and relation = "variant"')
    document = compose_comparison(variant, read_evidence(variant, rulebook, for_real_bench=False), rulebook)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from error
    return renderer.write(document, folder / "comparison", [])


def _formats(formats: str | Iterable[str]) -> list[str]:
    names = formats.split(",") if isinstance(formats, str) else formats
    chosen = list(dict.fromkeys(name.strip().lower() for name in names)) or [""]
    for name in chosen:
        if name not in FORMATS:
            raise InputError(f"{name!r} is not a report format{suggestion(name, FORMATS)}")
    return chosen


class _Renderer:
    """The formats of a document. It checks its input when it is made, before the slow work begins."""

    def __init__(self, formats: str | Iterable[str], lab: LabFiles) -> None:
        self._formats, self._template = _formats(formats), None
        self._font = None if lab.font is None else find_font(lab.font)
        self._paper = "us-letter"
        if lab.template:
            # Here and below, since python-docx takes time and memory to load.
            from tas_bench._report.word_template import open_template, report_section

            self._template, self._template_file = open_template(lab.template), lab.template
            if abs(report_section(self._template).page_width.mm - _A4_WIDTH_MM) < 2:
                self._paper = "a4"

    def render(self, document: Document) -> tuple[dict[str, bytes], Fonts]:
        fonts = fonts_for(document.characters, self._font)
        # The PDF needs the most memory, so it is made while the others take none.
        contents = {name: self._content(name, document, fonts) for name in sorted(self._formats, key="pdf".__ne__)}
        return {name: contents[name] for name in self._formats}, fonts

    def write(self, document: Document, stem: Path, differences: list[str]) -> Published:
        """Every format is made before any is written, so that a fault in one leaves the earlier files whole."""
        files = [stem.with_suffix(f".{name}") for name in self._formats]
        if self._template and self._template_file.resolve() in (file.resolve() for file in files):
            raise InputError(
                f"{self._template_file}: the report would replace its own template. Give that another name"
            )
        contents, fonts = self.render(document)
        for file, content in zip(files, contents.values(), strict=True):
            write_atomically(file, content)
        return Published(document, files, differences, fonts)

    def _content(self, name: str, document: Document, fonts: Fonts) -> bytes:
        if name != "docx":
            return to_html(document, fonts) if name == "html" else to_pdf(document, fonts, self._paper)
        from tas_bench._report.to_docx import to_docx

        return to_docx(document, fonts, self._template)
