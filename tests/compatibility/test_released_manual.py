"""The examples in the manual of release 0.1.0."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = Path(__file__).parent / "release-0.1.0/manual"
PAGES = sorted(page.relative_to(MANUAL).as_posix() for page in MANUAL.rglob("*.md"))


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_examples(page, run_examples):
    run_examples(MANUAL / page, already_run=ROOT / page)
