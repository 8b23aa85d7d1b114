import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import plumebench as pb

ROOT = Path(__file__).parents[2]
NAMES = [*dir(pb), "strategies"]


def test_every_listed_name_can_be_fetched():
    assert {"solve", "StudyTable", "__version__"} <= set(dir(pb))
    assert all(getattr(pb, name) is not None for name in NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_examples_in_docstrings(name, tmp_path, monkeypatch):
    """Each runs in an empty folder, with nothing but `pb` imported."""
    monkeypatch.chdir(tmp_path)
    value = getattr(pb, name)
    # A module such as `closed_forms` lists names that are defined elsewhere.
    documented = [value, *(getattr(value, member) for member in getattr(value, "__all__", ()))]
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for one in documented:
        for examples in doctest.DocTestFinder().find(one, name, globs={"pb": pb}):
            assert runner.run(examples).failed == 0


def test_the_manual_lists_every_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if not re.search(rf"`{name}\b", page)] == []


def test_an_unknown_name():
    with pytest.raises(AttributeError, match="Layers"):
        _ = pb.Layers


@pytest.mark.slow
def test_help_needs_no_extra():
    code = (
        "import sys, pydoc\n"
        "sys.modules.update(hypothesis=None, flint=None, distributed=None)\n"
        "from plumebench import *\n"
        "print(pydoc.render_doc('plumebench', renderer=pydoc.plaintext))"
    )
    assert "solve_digits" in subprocess.check_output(
        [sys.executable, "-c", code], cwd=ROOT, text=True
    )
