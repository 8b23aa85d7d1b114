"""Every command that solves in its own process tells of a long wait, on standard error alone."""

from itertools import count
from pathlib import Path

import pytest

from reports import waiting


@pytest.mark.parametrize(
    "words",
    [
        "arrival small.toml A --x 1 --level 0.1 --until 20",
        "peak small.toml A --x 1 --until 20",
        "verify small.toml data.csv --no-diagnose",
        "fit small.toml data.csv --free inlet.value.A",
        "compare small.toml --nodes 21",
        "convergence small.toml --nodes 21,41,81 --time-tolerance 1e-6 --no-inversions",
        "export folder small.toml",
    ],
    ids=lambda words: words.split()[0],
)
def test_the_notice(plumebench, small, monkeypatch, words):
    def stop(line, file):
        print(line, file=file)
        raise KeyboardInterrupt

    monkeypatch.setattr(waiting.tqdm, "write", stop)
    monkeypatch.setattr(waiting, "monotonic", count(step=60.0).__next__)
    Path("data.csv").write_text("t,x,A,B\n4,1,0.5,0.1\n8,1,0.6,0.1\n12,3,0.4,0.1\n")
    result = plumebench(*words.split())
    notice = f"{words.split()[0]}: still solving after 01:00; Ctrl-C stops it"
    assert (result.exit_code, result.stdout) == (130, "")
    assert result.stderr.endswith(f"{notice}\n\nInterrupted.\n")
