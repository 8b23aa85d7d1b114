"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in FILES}
WITH_EXAMPLES = [
    page for page, text in PAGES.items() if re.search(r"^```(toml|python|console)$", text, re.M)
]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples(page, run_examples):
    run_examples(ROOT / page)


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", PAGES[page])
    folder = (ROOT / page).parent
    assert [link for link in links if not (folder / link).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_that_a_page_names_exist(page):
    packages = "plumebench|cases|semianalytic|finitevolume|reports|tests"
    paths = re.findall(rf"`((?:{packages})/[a-z0-9_/]+\.py)`", PAGES[page])
    assert [path for path in paths if not (ROOT / path).exists()] == []
