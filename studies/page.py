"""Puts a study's figures into docs/explanations/detection.md."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "explanations" / "detection.md"


def table(heading, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [heading, ["---"] * len(heading), *rows])


def _section(study):
    return re.compile(rf"(?<=<!-- {study} -->\n).*?(?=<!-- /{study} -->)", re.DOTALL)


def read(study, page=PAGE):
    return _section(study).search(page.read_text(encoding="utf-8"))[0].strip()


def rewrite(study, text, page=PAGE):
    print(text)
    rewritten, count = _section(study).subn(lambda _: f"\n{text}\n\n", page.read_text(encoding="utf-8"))
    if count != 1:
        raise ValueError(f"{page} must have one place for the study {study}")
    page.write_text(rewritten, encoding="utf-8", newline="\n")
