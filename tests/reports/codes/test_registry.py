"""What a reader is offered, and how one is added."""

import os
from pathlib import Path

import numpy as np
import pytest

import reports
import semianalytic
from cases import InputError
from reports.codes import registry
from reports.codes.result_file import ResultFile
from reports.codes.samples import Samples


def test_a_binary_reader_is_one_entry(small, tmp_path, monkeypatch):
    """The file is not text, so it would be refused if anything decoded it."""

    def read(file, case, options):
        t, x, a, b = np.fromfile(file.path, offset=8).reshape(4, 1)
        no_lines = np.zeros(1, dtype=int)
        return [Samples("A", t, x, a, no_lines), Samples("B", t, x, b, no_lines)]

    path = tmp_path / "out"
    values = semianalytic.solve(small, x=1.25, t=4).concentration
    path.write_bytes(b"TOY\0\0\0\0\0" + np.append([4, 1.25], values).tobytes())
    with pytest.raises(InputError):
        reports.verify(small, path)
    toy = registry.Reader(recognise=lambda file: file.head.startswith(b"TOY"), read=read)
    monkeypatch.setattr(registry, "READERS", {"toy": toy} | registry.READERS)
    assert reports.verify(small, path, tolerance=1e-9).passed


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs a path for a pipe")
def test_the_first_bytes_take_nothing_from_a_pipe():
    outlet, inlet = os.pipe()
    os.write(inlet, b"t,x,A\n")
    os.close(inlet)
    file = ResultFile(Path(f"/dev/fd/{outlet}"), "pipe")
    try:
        assert (file.head, file.text) == (b"", "t,x,A\n")
    finally:
        os.close(outlet)
