"""Finds fonts for users' text, whatever its script."""

import io
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from noto_cjk_sans_jp_regular import FONT_PATH

BASE_FAMILY, CJK_FAMILY = "DejaVu Sans", "Noto Sans CJK JP"
BASE_FOLDER, CJK_FILE = Path(matplotlib.get_data_path()) / "fonts" / "ttf", Path(str(FONT_PATH))


@cache
def _characters_in(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _fallbacks() -> dict[str, str]:
    """Files by family: the Chinese, Japanese and Korean font that is installed with us, then the system's."""
    font_manager.fontManager.addfont(CJK_FILE)
    files = {CJK_FAMILY: str(CJK_FILE)}
    for font in font_manager.fontManager.ttflist:
        if font.style == "normal" and font.weight == 400 and Path(font.fname).parent != BASE_FOLDER:
            files.setdefault(font.name, font.fname)
    return files


def _cover(text: str) -> tuple[list[str], set[int]]:
    families = [BASE_FAMILY]
    lacking = {ord(each) for each in text if each.isprintable()} - _characters_in(str(BASE_FOLDER / "DejaVuSans.ttf"))
    for family, file in _fallbacks().items() if lacking else ():
        if lacking and lacking & _characters_in(file):
            families.append(family)
            lacking -= _characters_in(file)
    return families, lacking


def families_for(text: str) -> list[str]:
    return _cover(text)[0]


def cjk_subset(text: str) -> bytes:
    """The Chinese, Japanese and Korean font, cut down to the characters of `text`. Empty if none needs it."""
    if CJK_FAMILY not in families_for(text):
        return b""
    from fontTools import subset

    options = subset.Options(layout_features=[])
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text=text)
    with subset.load_font(CJK_FILE, options) as font:
        cutter.subset(font)
        font.save(content)
    return content.getvalue()


def undrawable(text: str) -> str:
    """The characters that no installed font has."""
    return "".join(map(chr, sorted(_cover(text)[1])))
