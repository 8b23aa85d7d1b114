import os
import sys

import psutil
import pytest

from reports.processes import run_program

HANGS = """
import subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"], start_new_session=True)
print(child.pid, flush=True)
time.sleep(60)
"""  # noqa: E501


@pytest.mark.slow
def test_the_time_limit_ends_the_whole_tree_and_keeps_its_messages(tmp_path):
    ending = run_program([sys.executable, "-S", "-c", HANGS], tmp_path, 1.5, os.environ)
    assert (ending.status, ending.fault) == (None, "timed out after 1.5 s")
    children = [one for one in psutil.process_iter() if one.pid == int(ending.last_lines())]
    _, alive = psutil.wait_procs(children, timeout=0.5)
    assert [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []


def test_a_crash_keeps_its_last_lines(tmp_path):
    code = "print('1\\n2\\n\\n3', flush=True); raise SystemExit('no convergence')"
    ending = run_program([sys.executable, "-S", "-c", code], tmp_path, 60, os.environ)
    assert (ending.fault, ending.last_lines()) == (
        "ended with exit status 1",
        "2 | 3 | no convergence",
    )


def test_a_program_that_cannot_start(tmp_path):
    ending = run_program([str(tmp_path / "absent")], tmp_path, 60, os.environ)
    assert "could not be started" in ending.fault
