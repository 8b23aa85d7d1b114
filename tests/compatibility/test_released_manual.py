"""The examples in the manual of release 0.1.0."""

from pathlib import Path

import pytest

from cases import strategies

ROOT = Path(__file__).parents[2]
MANUAL = Path(__file__).parent / "release-0.1.0/manual"
PAGES = sorted(page.relative_to(MANUAL).as_posix() for page in MANUAL.rglob("*.md"))


def is_fed(case):
    return case.coefficients.fed().any()


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_examples(page, run_examples, monkeypatch):
    # That release passed a drawn case that nothing feeds, which is now rightly "not tested".
    drawn = strategies.cases
    monkeypatch.setattr(strategies, "cases", lambda **sizes: drawn(**sizes).filter(is_fed))
    run_examples(MANUAL / page, already_run=ROOT / page)
