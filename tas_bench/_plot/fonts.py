"""Finds fonts for users' text, whatever its script: the one that they name, and then the system's."""

import importlib.util
import io
import logging
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import typst
from fontTools.ttLib import TTFont

from tas_bench._base.errors import InputError
from tas_bench._base.wording import suggestion

BASE_FAMILY = "DejaVu Sans"
_MATPLOTLIB = importlib.util.find_spec("matplotlib")  # It brings that font, and is slow to import.
BASE_FOLDER = Path((_MATPLOTLIB and _MATPLOTLIB.origin) or "").parent / "mpl-data" / "fonts" / "ttf"
# Plain fonts that go well with ours, from Linux, Windows and macOS.
_PREFERRED = ("Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans")
_MAY_NOT_BE_EMBEDDED = 0x0302
"""The bits of a font's `fsType` that forbid embedding a subset of its outlines."""
_MOST_NAMED = 40

logging.getLogger("fontTools").addHandler(logging.NullHandler())  # It remarks on every oddity of a system's fonts.


@dataclass(frozen=True)
class Face:
    family: str
    file: Path
    index: int = 0

    def open(self) -> TTFont:
        return TTFont(io.BytesIO(self.file.read_bytes()), fontNumber=self.index, lazy=True)

    def subset(self, text: str) -> bytes:
        """Cut down to the characters of `text`. Empty if its licence forbids that, or it cannot be cut."""
        from fontTools import subset

        cutter, content = subset.Subsetter(subset.Options()), io.BytesIO()
        cutter.populate(text=text)
        try:
            font = self.open()
            if font["OS/2"].fsType & _MAY_NOT_BE_EMBEDDED:
                return b""
            cutter.subset(font)
            font.save(content)
        except Exception:  # fontTools raises every kind of error on a font that it does not understand.
            return b""
        return content.getvalue()


_BASE = Face(BASE_FAMILY, BASE_FOLDER / "DejaVuSans.ttf")


@dataclass(frozen=True)
class Fonts:
    """The fonts for one text."""

    characters: str = ""
    """Those that the base font lacks."""
    faces: tuple[Face, ...] = ()
    """The fonts that have them, in order of choice."""
    lacking: str = ""
    """Those that no font has."""
    named: Face | None = None

    @property
    def families(self) -> list[str]:
        return [BASE_FAMILY, *(face.family for face in self.faces)]

    @property
    def warning(self) -> str | None:
        if not self.lacking:
            return None
        shown = " ".join(self.lacking[:_MOST_NAMED]) + (" …" if len(self.lacking) > _MOST_NAMED else "")
        return f"No installed font has these characters, so they are drawn as boxes: {shown}. Install a font for them."


def fonts_for(text: str, named: Face | None = None) -> Fonts:
    beyond = {each for each in text if each.isprintable() and not each.isascii()}
    lacking = beyond = beyond and beyond - _characters_in(_BASE)
    faces = []
    for face in (*([named] if named else []), *_installed()) if lacking else ():
        if lacking and lacking & _characters_in(face):
            faces.append(face)
            lacking = lacking - _characters_in(face)
    return Fonts("".join(sorted(beyond)), tuple(faces), "".join(sorted(lacking)), named)


def find_font(name: str | Path) -> Face:
    """The font in this file, or the installed one of this family."""
    path = Path(name)
    if path.suffix.lower() in (".ttf", ".otf", ".ttc", ".otc"):
        with tempfile.TemporaryDirectory() as folder:
            try:
                shutil.copyfile(path, Path(folder, f"font{path.suffix.lower()}"))
            except OSError as error:
                raise InputError(f"{path}: the font cannot be read: {error.strerror}") from error
            found = next(_faces(typst.Fonts(False, False, [folder]).fonts()), None)
        if found is None or not _characters_in(face := Face(found.family, path.resolve(), found.index)):
            raise InputError(f"{path}: is not a TrueType or OpenType font")
        return face
    installed = {face.family.casefold(): face for face in _installed()}
    if str(name).casefold() not in installed:
        raise InputError(
            f"the font {str(name)!r} is neither a .ttf, .otf or .ttc file nor an installed font"
            f"{suggestion(str(name), [face.family for face in installed.values()])}"
        )
    return installed[str(name).casefold()]


def width_pt(text: str, size_pt: float) -> float:
    """The width in the base font, which is among the widest. A character that it lacks counts as a square."""
    widths = _base_widths()
    return size_pt * sum(widths.get(each, 1.0) for each in text)


@cache
def _base_widths() -> dict[str, float]:
    font = _BASE.open()
    metrics, em = font["hmtx"], font["head"].unitsPerEm
    return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@cache
def _characters_in(face: Face) -> frozenset[str]:
    try:
        return frozenset(map(chr, face.open().getBestCmap() or ()))
    except Exception:  # As in `subset`. One damaged font on the system must not stop a report.
        return frozenset()


def _installed() -> list[Face]:
    """Looked for anew each time, so that a font installed after a warning is found."""
    faces = _faces(typst.Fonts(include_embedded_fonts=False).fonts())
    # A font of last resort claims every character, and has only boxes.
    usable = (face for face in faces if "lastresort" not in face.family.replace(" ", "").lower())
    rank = {family: number for number, family in enumerate(_PREFERRED)}
    return sorted(usable, key=lambda face: (rank.get(face.family, len(rank)), "Sans" not in face.family, face.family))


def _faces(found: Iterable[typst.FontInfo]) -> Iterator[Face]:
    """The most regular of each family."""
    seen = set()
    for font in sorted(
        found, key=lambda it: (it.style != "normal", abs(it.weight - 400), abs(it.stretch - 1), it.index)
    ):
        if font.path and font.family not in seen:
            seen.add(font.family)
            yield Face(font.family, Path(font.path), font.index)
