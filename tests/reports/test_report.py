import re
from functools import partial, update_wrapper
from pathlib import Path

import pytest

from reports import report
from reports.output.pages import Section, render_page
from reports.records import Check, Study


def with_settings(study, **settings):
    return update_wrapper(partial(study, **settings), study)


@pytest.mark.slow
def test_the_page_of_a_users_case(plumebench, small_text, monkeypatch):
    """Every study runs, on fewer grids and orders, and with fewer repeats."""
    monkeypatch.setattr(report, "convergence", with_settings(report.convergence, nodes=[201, 401]))
    monkeypatch.setattr(report, "timing", with_settings(report.timing, repeats=1))
    monkeypatch.setattr(report, "inversion", with_settings(report.inversion, budget=100))
    monkeypatch.setattr("reports.studies.convergence.BUDGET", 100)
    Path("<b>.toml").write_text(
        small_text.replace("count = 21", "count = 6").replace("[4, 12]", "[4]")
    )
    result = plumebench("report", "<b>.toml", "--jobs", 2)
    assert result.exit_code == 0, result.output
    page = Path("plumebench-report/index.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>." not in page
    assert page.index("Verdicts") < page.index("<img") < page.index("<table")
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)"', page))
    links = [link for link in re.findall(r'href="([^"#]+)"', page) if not link.startswith("data:")]
    assert len(links) > 20
    assert all(Path("plumebench-report", link).is_file() for link in links)


def test_a_failed_check_exits_1(plumebench, monkeypatch):
    for name in ("profiles", "compare", "convergence", "inversion", "timing"):

        def study(*_, name=name, **__):
            return Study(name, name, [], [Check(name, name != "compare", "planted")])

        study.__name__ = name
        monkeypatch.setattr(report, name, study)
    assert plumebench("report", "small.toml", "--jobs", 1).exit_code == 1
    assert "1 of 5 checks fail" in Path("plumebench-report/index.html").read_text()


@pytest.mark.parametrize(
    ("checks", "heading"),
    [
        ([], '"FAIL">0 of 0 checks pass'),
        ([Check("a", True, "")], '"pass">1 of 1 checks pass<'),
        ([Check("a", True, "", tested=False)], '"FAIL">0 of 1 checks pass, 1 not tested'),
        ([Check("a", False, "", tested=False)], '"FAIL">1 of 1 checks fail, 1 not tested'),
        ([Check("a", True, ""), Check("b", False, "", binding=False)], '"pass">1 of 2 checks pass'),
    ],
)
def test_the_summary_counts_only_what_was_shown(checks, heading):
    section = Section(Study("study", "Study", [], checks), "")
    assert heading in render_page([section], {}, "")


def test_someone_elses_page_is_refused_at_once(plumebench):
    Path("index.html").write_text("mine")
    result = plumebench("report", "--out", ".")
    assert (result.exit_code, Path("index.html").read_text()) == (2, "mine")
    assert "running" not in result.stderr
