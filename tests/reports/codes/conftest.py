import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import strategies as st

from cases import InputError, InputWarning
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile


@pytest.fixture
def read_rows(small, tmp_path):
    """Gives (species, t, x, value) for each value, and keeps the samples as its own `parts`."""

    def run(text, case=small, name="out", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        file = ResultFile(tmp_path / name, name)
        run.parts = registry.read_file(file, case, ReadOptions(**options))
        return sorted(
            (part.species, *row)
            for part in run.parts
            for row in np.transpose([part.t, part.x, part.value]).tolist()
        )

    return run


@pytest.fixture
def survives_damage(read_rows):
    """Cuts a text short, and changes one letter of it. Each must be read, or refused in words."""

    def run(text, data, **options):
        at = data.draw(st.integers(0, len(text) - 1))
        letter = data.draw(st.sampled_from(["", "\n", "\t", " ", ",", ":", "*", "x", "-", "9"]))
        for damaged in (text[:at], text[:at] + letter + text[at + 1 :]):
            with warnings.catch_warnings(), contextlib.suppress(InputError):
                warnings.simplefilter("ignore", InputWarning)
                read_rows(damaged, **options)

    return run
