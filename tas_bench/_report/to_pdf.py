"""The PDF. The document reaches typst as JSON, so that no text of the user's is ever read as markup."""

import json
import shutil
import tempfile
from pathlib import Path

import typst

from tas_bench._plot.fonts import BASE_FOLDER, CJK_FILE
from tas_bench._report.document import SIMULATED_MARK, Document, Table
from tas_bench._report.templating import FOLDER


def to_pdf(document: Document) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pictures: list[Path] = []

        def as_json(part: object) -> object:
            if isinstance(part, bytes):
                pictures.append(folder / f"{len(pictures)}.png")
                pictures[-1].write_bytes(part)
                return pictures[-1].name
            return vars(part) | ({"keep_whole": part.keep_whole} if isinstance(part, Table) else {})

        content = json.dumps({**vars(document), "mark": SIMULATED_MARK}, default=as_json)
        (folder / "document.json").write_text(content, encoding="utf-8")
        main = shutil.copyfile(FOLDER / "report.typ", folder / "report.typ")
        return typst.compile(str(main), font_paths=[str(BASE_FOLDER), str(CJK_FILE.parent)])
