"""Runs the manual's examples. A page's blocks run in order in one empty folder.

A `console` block holds commands after "$ ". A block whose first line is "# NAME.toml" or "# NAME.py" is saved under
that name; any other `python` block is run. A line that ends in "# exits 1" must do so.
"""

import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^```(toml|python|console)\n(.*?)^```", re.M | re.S)
PAGES = sorted(
    str(page.relative_to(DOCS))
    for page in DOCS.rglob("*.md")
    if BLOCK.search(page.read_text(encoding="utf-8"))
)


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, plumebench, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    names = {}
    for language, text in BLOCK.findall((DOCS / page).read_text(encoding="utf-8")):
        if saved := re.match(r"# (\S+\.(?:toml|py))\n", text):
            Path(saved[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page, "exec"), names)
        for line in re.findall(r"^\$ plumebench (.*)", text, re.M):
            result = plumebench(*shlex.split(line, comments=True))
            assert result.exit_code == line.endswith("# exits 1"), result.output
    for name, function in names.items():
        if name.startswith("test_"):
            function()


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))], ids=lambda page: page.name
)
def test_links(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
