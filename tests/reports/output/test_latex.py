"""LaTeX tables: users' text stays text, and they compile."""

import re
import shutil
import subprocess

import pytest
from pylatexenc.latexencode import get_builtin_uni2latex_dict

from reports.output.tables import render
from reports.records import Column, Study, Table

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
# Latin, Greek, punctuation, superscripts, letter-like symbols, arrows and operators.
CHARACTERS = "".join(map(chr, [*range(0x400), *range(0x1E00, 0x2300)]))


def table(rows, note=""):
    columns = [Column(key, key) for key in (rows[0] if rows else ())]
    return Table("mine", f"{ALPHA} & 50%", "", "", columns, rows, note)


def latex(*tables):
    return render(Study("mine", "", tables), "latex")


LONG = table([{"name": f"row {number}", "value": 0.5} for number in range(500)])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (ALPHA, r"\alpha"),
        ("NO₃⁻", r"NO\ensuremath{_3}\ensuremath{^-}"),
        ("é e\u0301", r"\'e \'e"),
        ("水", "U+6C34"),
        ("⅓", "U+2153"),
        ("≤", r"\leq"),
        (r"\a_1--50%", r"{\textbackslash}a\_1{-}-50\%"),
        ("[a] *", "{[}a] {*}"),
    ],
)
def test_text_stays_text_in_cells_headings_and_captions(text, code):
    assert latex(table([{text: text}], note=text)).count(code) >= 4


def test_any_text_becomes_ascii():
    assert latex(table([{"a": CHARACTERS + "\udc80\U0001f4a7"}])).isascii()


def test_a_long_table_loses_no_row():
    text = latex(LONG)
    assert all(text.count(f"row {number} &") == 1 for number in range(500))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_compile_with_the_packages_that_they_name(tmp_path):
    names = [*map(chr, range(0x7F)), "NO₃⁻", "²³⁸U", "µg ‰ °C ≤ ± é ą ß 水", "αβγδθλμσΔΩ"]
    names += ["глина", "Cs\N{NON-BREAKING HYPHEN}137"]
    symbols = table([{"a": f"a{chr(point)}b"} for point in get_builtin_uni2latex_dict()])
    odd = table([{"[a]": name, "*b": name * 30} for name in names])
    body = latex(LONG, odd, symbols, table([]), table([{"a": 1}], note="水 and words " * 500))
    packages = re.match("% Needs (.*)", body)[1]
    document = rf"\documentclass{{article}}{packages}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "a.tex").write_text(document)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    log = (tmp_path / "a.log").read_text(errors="replace")
    assert run.returncode == 0, log[-2000:]
    assert "Missing character" not in log
