"""The examples in the manual of release 0.1.0."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = Path(__file__).parent / "release-0.1.0/manual"
PAGES = sorted(page.relative_to(MANUAL).as_posix() for page in MANUAL.rglob("*.md"))
# The steps of CHANGELOG.md: before what, and what to add there.
UPGRADES = {
    "docs/api.md": ("reactions=[", 'decay_phase="dissolved", '),
    "docs/case-files.md": ("darcy_flux =", 'decay_phase = "dissolved"\n'),
}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_examples(page, run_examples, tmp_path):
    text = (MANUAL / page).read_text(encoding="utf-8")
    if page in UPGRADES:
        place, line = UPGRADES[page]
        text = text.replace(place, line + place)
    (tmp_path / "page.md").write_text(text, encoding="utf-8")
    run_examples(tmp_path / "page.md", already_run=ROOT / page)
