import pytest

from tas_bench._base.errors import InputError
from tas_bench._plot import fonts
from tests.bench.plot.made_font import FAMILY, write_font


def test_the_named_font_comes_first_and_the_system_fills_in(tmp_path, monkeypatch):
    named, system = (fonts.find_font(write_font(tmp_path / f"{len(text)}.ttf", text)) for text in ("手", "手机"))
    damaged = fonts.Face("Damaged", tmp_path / "gone.ttf")
    monkeypatch.setattr(fonts, "_installed", lambda: [damaged, system])
    found = fonts.fonts_for("aé\n手机한", named)
    assert (found.faces, found.lacking) == ((named, system), "한")
    assert fonts.fonts_for("aé→Ω", named).faces == ()
    assert fonts.find_font(FAMILY.upper()) == system


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.ttf", "cannot be read"), ("text.otf", "is not a TrueType"), ("No Such Font", "nor an installed font")],
)
def test_a_font_that_cannot_be_used_is_refused_by_name(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.otf").write_text("words")
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        fonts.find_font(name)


def test_a_font_whose_licence_forbids_it_is_not_embedded(tmp_path):
    free, restricted = (fonts.find_font(write_font(tmp_path / f"{bits}.ttf", "手", bits)) for bits in (0, 2))
    assert free.subset("手")
    assert not restricted.subset("手")
