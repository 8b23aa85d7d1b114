import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import plumebench as pb

ROOT = Path(__file__).parents[2]


def test_every_listed_name_can_be_fetched():
    assert set(dir(pb)) == {*pb.__all__, "strategies", "__version__"}
    assert all(getattr(pb, name) is not None for name in dir(pb))


def test_type_checkers_are_told_of_every_name():
    tree = ast.parse(Path(pb.__file__).read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    imports = [node for node in block.body if isinstance(node, ast.ImportFrom)]
    declared = {alias.asname or alias.name for node in imports for alias in node.names}
    assert declared == {*pb.__all__, "strategies"}


def test_the_manual_lists_every_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in dir(pb) if not re.search(rf"`{name}\b", page)] == []


def test_an_unknown_name():
    with pytest.raises(AttributeError, match="'plumebench' has no attribute 'Layers'"):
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
