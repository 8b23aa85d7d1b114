"""A row is reused only if all that it depended on is known to be as it was."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from reports.campaign.inputs.fingerprints import first_change

pytestmark = pytest.mark.slow  # each test starts several processes
ROOT = Path(__file__).parents[4]
PREPARE = """
import json, os, subprocess, sys
from pathlib import Path
sys.path.append(os.getcwd())
"""
FILES = {
    "helper.py": "FACTOR = 1",
    "package/__init__.py": "",
    "package/inner.py": "FACTOR = 1",
    "lib/far.py": "FACTOR = 1",
    "data.txt": "1",
    "meshes/one.txt": "1",
}


def python(code):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-P", "-c", code]
    return subprocess.check_output(command, env=environment, text=True, timeout=60)


def traced(code, declared=()):
    lines = [
        PREPARE,
        "from reports.campaign.inputs.tracing import Trace",
        "trace = Trace()",
        "trace.follow_imports()",
        f"trace.declare({declared!r})",
        "trace.follow_data()",
        code,
        "print(json.dumps(trace.finish()))",
    ]
    Path("../inputs.json").write_text(python("\n".join(lines)))


def change():
    lines = [
        PREPARE,
        "from reports.campaign.inputs.fingerprints import first_change",
        "print(first_change(json.loads(Path('../inputs.json').read_text())) or '')",
    ]
    return python("\n".join(lines)).strip()


def write(name, text):
    """An edit that leaves the time of the file as it was."""
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    for name, text in FILES.items():
        write(name, text)


@pytest.mark.parametrize(
    ("code", "edited", "named"),
    [
        ("import helper", "helper.py", "helper.py"),
        ("import helper; del sys.modules['helper']", "helper.py", "helper.py"),
        ("from package import inner", "package/inner.py", "inner.py"),
        ("from package import inner", "package/inner/__init__.py", "inner"),
        ("import helper", "helper/__init__.py", "helper"),
        ("try: import optional\nexcept ImportError: pass", "optional.py", "optional"),
        ("sys.path.insert(0, 'lib'); import far", "lib/far.py", "far.py"),
        ("sys.path.insert(0, 'lib'); import helper", "lib/helper.py", "helper"),
        ("import runpy; runpy.run_path('helper.py')", "helper.py", "helper.py"),
        ("open('data.txt').read()", "data.txt", "data.txt"),
        ("os.chdir('meshes'); Path('one.txt').read_text()", "meshes/one.txt", "one.txt"),
        ("Path('override.txt').exists()", "override.txt", "override.txt"),
        ("list(Path('meshes').glob('*'))", "meshes/two.txt", "meshes"),
    ],
)
def test_each_kind_of_input_is_followed(code, edited, named):
    traced(code)
    write("notes.txt", "no input")
    assert change() == ""
    write(edited, "FACTOR = 2")
    assert named in change()


def test_the_package_plumebench_is_an_input_of_a_solver_that_imports_it():
    traced("import plumebench")
    inputs = json.loads(Path("../inputs.json").read_text())
    source = str(ROOT / "plumebench" / "__init__.py")
    assert source in inputs["file"]
    assert inputs["location of the module"]["plumebench"] == source
    assert change() == ""


def test_stale_compiled_python_is_not_run():
    python(f"{PREPARE}import helper")
    write("helper.py", "FACTOR = 2")
    assert python(f"{PREPARE}import helper; print(helper.FACTOR)") == "1\n"
    traced("import helper; assert helper.FACTOR == 2")


def test_compiled_python_is_no_input_wherever_it_is_kept():
    traced("sys.pycache_prefix = os.path.abspath('../compiled'); import helper")
    assert list(Path("../compiled").rglob("helper*.pyc"))
    assert change() == ""


def test_an_edit_during_the_run_counts():
    traced("import helper; Path('helper.py').write_text('FACTOR = 2')")
    assert "helper.py" in change()


def test_a_variable_counts_if_it_is_read_and_its_value_is_not_stored(monkeypatch):
    monkeypatch.setenv("CELLS", "four hundred")
    traced("dict(os.environ); os.environ.get('CELLS')")
    monkeypatch.setenv("PYTEST_CURRENT_TEST", "another")
    assert change() == ""
    assert "four hundred" not in Path("../inputs.json").read_text()
    monkeypatch.setenv("CELLS", "five")
    assert change() == "the environment variable CELLS has changed"


def test_the_solvers_own_files_are_no_inputs():
    write("calls.log", "")
    traced(
        "import tempfile\n"
        "with tempfile.TemporaryDirectory() as d:\n"
        "    Path(d, 'a').write_text('x'); Path(d, 'a').read_text()\n"
        "Path('scratch').write_text('x'); Path('scratch').read_text()\n"
        "open('calls.log', 'a').write('x')"
    )
    write("scratch", "y")
    write("calls.log", "y")
    assert change() == ""


@pytest.mark.parametrize(
    "code",
    [
        "subprocess.run([sys.executable, '-S', 'helper.py'])",
        "os.system('exit 0')",
        "import multiprocessing as m\n"
        "p = m.get_context('spawn').Process(target=int); p.start(); p.join()",
        "import socket; s = socket.create_server(('127.0.0.1', 0))\n"
        "socket.create_connection(s.getsockname())",
    ],
)
def test_what_cannot_be_followed_is_not_reused(code):
    traced(code)
    assert "--depends-on" in change()


@pytest.mark.parametrize("edited", ["meshes/one.txt", "meshes/new.txt", "model.py"])
def test_a_programs_inputs_can_be_declared(edited):
    write("model.py", "open('result.txt', 'w').write('1')")
    traced(
        "subprocess.run([sys.executable, '-S', 'model.py']); open('result.txt').read()",
        [os.path.abspath("meshes")],
    )
    Path("result.txt").unlink()
    assert change() == ""
    write(edited, "2")
    assert edited.partition("/")[0] in change()


def test_inputs_of_an_unknown_kind_are_not_trusted():
    assert "another version" in first_change(json.loads('{"phase of the": {"moon": "full"}}'))


def new_shell(monkeypatch):
    for name in ("SHLVL", "OLDPWD", "_", "SSH_TTY", "TERM_SESSION_ID"):
        monkeypatch.setenv(name, "another")


@pytest.mark.parametrize(
    "code",
    [
        "dict(os.environ).get('MY_CELLS')",
        "os.environ.copy().get('MY_NEW')",
        "[value for name, value in os.environ.items() if name.startswith('MY')]",
        "list(os.environ); os.environ['MY_CELLS']",
    ],
)
def test_a_copy_of_the_environment_is_an_input(code, monkeypatch):
    monkeypatch.setenv("MY_CELLS", "400")
    traced(code)
    new_shell(monkeypatch)
    assert change() == ""
    monkeypatch.setenv("MY_NEW" if "MY_NEW" in code else "MY_CELLS", "5")
    assert "environment" in change()


@pytest.mark.parametrize("name", ["LIB_NEW", "CELLS", "STEPS"])
def test_a_librarys_copy_on_import_counts_for_the_variables_that_are_named(name, monkeypatch):
    monkeypatch.setenv("STEPS", "400")
    write("lib/far.py", "import os; ENV = dict(os.environ); PREFIX = 'LIB_'; list(os.environ)")
    write("helper.py", "import far; far.ENV.get('CELLS')")
    traced(
        "from reports.campaign.inputs import environment\n"
        "environment.LIBRARIES += (os.path.abspath('lib'),)\n"
        "sys.path.append(os.path.abspath('lib')); import helper; os.environ['STEPS']"
    )
    monkeypatch.setenv("UNRELATED", "1")
    assert change() == ""
    monkeypatch.setenv(name, "5")
    assert "environment" in change()


@pytest.mark.parametrize(
    "code",
    [
        "if not p.exists(): p.write_text('1')",
        "if not os.access(p, os.R_OK): Path('t').write_text('1'); os.replace('t', p)",
        "try: p.read_text()\nexcept OSError: p.write_text('1')",
        "open(p, 'x').close()",
        "open(p, 'a').close()",
        "import sqlite3; sqlite3.connect(p).execute('create table t (a)')",
    ],
)
def test_a_file_that_is_made_when_missing_is_an_input(code):
    traced(f"os.mkdir('cache'); p = Path('cache/a.txt')\n{code}\np.read_bytes()")
    assert change() == ""
    write("cache/a.txt", "2")
    assert "a.txt" in change()


def test_a_folder_that_is_filled_when_missing_is_an_input():
    traced("if not os.path.isdir('cache'): os.mkdir('cache'); Path('cache/a').write_text('1')")
    assert change() == ""
    write("cache/a", "2")
    assert "cache" in change()


def test_scratch_files_that_are_always_rewritten_are_no_inputs():
    traced(
        "import shutil; os.makedirs('work/deep', exist_ok=True)\n"
        "p = Path('work/deep/a').resolve(); p.write_text('1'); p.exists(); p.read_text()\n"
        "shutil.copy(p, 'b'); open('b').read()\n"
        "if os.path.exists('data.txt'): os.remove('data.txt')\n"
        "open('data.txt', 'a').close(); open('data.txt').read()"
    )
    for name in ("work/deep/a", "b", "data.txt"):
        write(name, "2")
    assert change() == ""
