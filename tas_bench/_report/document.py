"""A document in no format. Text is always data here, never markup, so each renderer only has to quote it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from tas_bench._base.wording import printable
from tas_bench._plot.to_svg import Svg

TEXT_WIDTH_IN = 7.0
SIMULATED_MARK = "SIMULATED – not a measurement"
Style = Literal["plain", "sub", "strong", "code", "missing", "good", "bad", "open"]
_SYMBOL_OR_SLOT = re.compile(r"(?<=\w)_([a-z]+(?:,nom)?)|(\{\})")
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def clean(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", printable(text.replace("\r\n", "\n").replace("\t", " ")))


@dataclass(frozen=True, slots=True)
class Span:
    text: str
    style: Style = "plain"
    link: str | None = None
    """The label of the picture that it leads to."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", clean(self.text))


Text = tuple[Span, ...]
TextLike = str | Span | Text


def as_text(text: TextLike) -> Text:
    return (Span(text),) if isinstance(text, str) else (text,) if isinstance(text, Span) else text


def prose(template: str, *values: TextLike) -> Text:
    """Our own words, in which P_limit gets its subscript. Each `{}` takes one value, exactly as it is."""
    spans, waiting, start = [], iter(values), 0
    for match in _SYMBOL_OR_SLOT.finditer(template):
        spans += [Span(template[start : match.start()])]
        spans += as_text(next(waiting)) if match[2] else [Span(match[1], "sub")]
        start = match.end()
    return tuple(span for span in (*spans, Span(template[start:])) if span.text)


def plain(text: Text) -> str:
    return "".join(span.text for span in text)


@dataclass(frozen=True)
class Heading:
    level: int
    number: str
    text: Text
    anchor: str
    new_page: bool
    kind: str = "heading"

    @property
    def title(self) -> str:
        return f"{self.number} {plain(self.text)}".strip()


@dataclass(frozen=True)
class Paragraph:
    text: Text
    style: Literal["body", "small", "title", "subtitle"] = "body"
    kind: str = "paragraph"


@dataclass(frozen=True)
class Bullets:
    items: tuple[Text, ...]
    kind: str = "bullets"


@dataclass(frozen=True, slots=True)
class TableRow:
    """A row of one cell spans the table."""

    cells: tuple[Text, ...]
    shaded: bool = False


@dataclass(frozen=True)
class Table:
    """A table of text. Without a header, the first column names the rows."""

    caption: Text
    header: tuple[Text, ...]
    rows: tuple[TableRow, ...]
    widths_in: tuple[float, ...]
    aligns: tuple[str, ...]
    size: Literal["normal", "small", "tiny"]
    """A tiny one is a block of short numbers, with no header."""
    kind: str = "table"

    @property
    def keep_whole(self) -> bool:
        """Only what surely fits on a page, since the rest of such a table would be cut off."""
        cells = [plain(cell) for row in self.rows for cell in row.cells]
        short = len(self.rows) <= (30 if self.size == "tiny" else 10)
        return short and sum(len(cell) + 60 * cell.count("\n") for cell in cells) < 3000 and max(map(len, cells)) < 400


@dataclass(frozen=True, eq=False)
class Picture:
    svg: Svg = field(repr=False)
    width_in: float
    height_in: float
    caption: Text
    label: str | None = None
    """That of the test whose plot it is."""
    bookmark: str | None = None
    kind: str = "picture"


@dataclass(frozen=True, eq=False)
class Bitmap:
    content: bytes = field(repr=False)
    form: str
    """'jpeg' or 'png'."""
    aspect: float
    """Its width over its height."""


@dataclass(frozen=True, eq=False)
class Photo:
    """A photograph, or with no caption, the logo."""

    bitmap: Bitmap
    width_in: float
    height_in: float
    caption: Text = ()
    kind: str = "photo"

    @classmethod
    def fitted(cls, bitmap: Bitmap, width_in: float, height_in: float, caption: Text = ()) -> "Photo":
        """As large as fits into that box."""
        height_in = min(height_in, width_in / bitmap.aspect)
        return cls(bitmap, height_in * bitmap.aspect, height_in, caption)


@dataclass(frozen=True)
class Notice:
    """A framed statement."""

    title: str
    lines: tuple[Text, ...]
    tone: Literal["good", "bad", "open"]
    kind: str = "notice"


@dataclass(frozen=True)
class Contents:
    """Starts a page."""

    kind: str = "contents"


Block = Heading | Paragraph | Bullets | Table | Picture | Photo | Notice | Contents


@dataclass(frozen=True, kw_only=True)
class Document:
    title: str
    """Short enough for the head of each page."""
    footer: str
    simulated: bool
    blocks: Sequence[Block]
    result: str
    obstacles: Sequence[str]
    """Why it is not ready to file."""
    missing: dict[str, list[str]]
    """The keys that the details file lacks, by its tables."""
    fields: Mapping[str, str] = field(default_factory=dict)
    """What a lab's template may ask for."""

    @property
    def contents(self) -> list[Heading]:
        return [block for block in self.blocks if isinstance(block, Heading) and block.level < 3]

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in self.blocks if isinstance(block, Picture)]

    @property
    def characters(self) -> str:
        texts = [self.title, self.footer, *(plain(text) for block in self.blocks for text in texts_in(block))]
        texts += [picture.svg.characters for picture in self.pictures]
        return "".join(set("".join(texts)))


def texts_in(block: Block) -> Iterator[Text]:
    match block:
        case Heading() | Paragraph():
            yield block.text
        case Bullets():
            yield from block.items
        case Notice():
            yield from (as_text(block.title), *block.lines)
        case Picture() | Photo():
            yield block.caption
        case Table():
            yield from (block.caption, *block.header, *(cell for row in block.rows for cell in row.cells))


def with_texts(block: Block, change: Callable[[Text], Text]) -> Block:
    """The block with its running text changed. Headings stay, since a link cannot lie inside another."""
    match block:
        case Paragraph(style="body" | "small"):
            return replace(block, text=change(block.text))
        case Bullets():
            return replace(block, items=tuple(map(change, block.items)))
        case Notice():
            return replace(block, lines=tuple(map(change, block.lines)))
        case Picture():
            return replace(block, caption=change(block.caption))
        case Table(size="tiny"):
            return replace(block, caption=change(block.caption))
        case Table():
            rows = tuple(replace(row, cells=tuple(map(change, row.cells))) for row in block.rows)
            return replace(block, caption=change(block.caption), rows=rows)
    return block
