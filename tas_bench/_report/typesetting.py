"""Runs typst. Data reaches it as JSON and SVG, so that no text of the user's is ever read as markup."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typst

from tas_bench._plot.chart import Chart
from tas_bench._plot.fonts import BASE_FOLDER, Fonts
from tas_bench._plot.to_svg import to_svg
from tas_bench._report.document import Table
from tas_bench._report.templating import FOLDER


def typeset(template: str, each_data: Iterable[object], fonts: Fonts, **options: Any) -> Iterator[bytes]:
    """One file for each data. The template finds that in data.json, with an SVG file's name in place of a chart."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pictures: list[Path] = []

        def as_json(part: object) -> object:
            if isinstance(part, Chart):
                pictures.append(folder / f"{len(pictures)}.svg")
                pictures[-1].write_text(to_svg(part, fonts.families), encoding="utf-8")
                return pictures[-1].name
            if isinstance(part, Fonts):
                return part.families
            return vars(part) | ({"keep_whole": part.keep_whole} if isinstance(part, Table) else {})

        if fonts.named:
            shutil.copyfile(fonts.named.file, folder / f"named{fonts.named.file.suffix.lower()}")
        main = shutil.copyfile(FOLDER / template, folder / template)
        book = typst.Fonts(font_paths=[str(BASE_FOLDER), name])
        for data in each_data:
            (folder / "data.json").write_text(json.dumps(data, default=as_json), encoding="utf-8")
            yield typst.compile(str(main), font_paths=book, **options)
