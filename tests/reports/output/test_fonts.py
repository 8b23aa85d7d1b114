"""Each test sets the fonts that are installed, so the machine's own do not matter."""

import io
from pathlib import Path

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from reports.output import figures
from reports.records import Chart, LayerSpan, Series

WORDS = ("硝酸", "ねんど", "점토")
CHART = Chart(
    "names",
    f"{WORDS[0]} NO₃⁻",
    "x",
    "c",
    [Series(WORDS[1], [0, 1], [0, 1])],
    layers=[LayerSpan(1, WORDS[2], 0, 1)],
)


@pytest.fixture
def fonts(monkeypatch):
    """Matplotlib's list of fonts, with only those that it ships."""
    manager = font_manager.fontManager
    shipped = Path(matplotlib.get_data_path())
    own = [font for font in manager.ttflist if shipped in Path(font.fname).parents]
    monkeypatch.setattr(manager, "ttflist", own)
    return manager


def font_of(letters, path):
    """A font in which each of the letters is a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    names = {ord(letter): f"uni{ord(letter):04X}" for letter in letters}
    glyphs = [".notdef", *names.values()]
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap(names)
    builder.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": "Test"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


@pytest.mark.filterwarnings("error")
def test_installed_fonts_supply_the_glyphs_whenever_the_figure_is_saved(fonts, tmp_path):
    fonts.addfont(font_of(WORDS[0] + WORDS[1], tmp_path / "Yu Gothic.ttf"))
    fonts.addfont(font_of(WORDS[2], tmp_path / "Malgun Gothic.ttf"))
    figure = figures.figure_of([CHART])
    for format in figures.FORMATS:
        figure.savefig(io.BytesIO(), format=format, dpi=30)


def test_a_character_that_no_font_has_is_a_warning(fonts):
    with pytest.warns(UserWarning, match="missing from"):
        figures.draw([CHART], "png")
