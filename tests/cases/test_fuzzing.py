"""Whatever a file holds, a reader succeeds or raises the package's own error."""

import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cases
from reports.codes.options import ReadOptions
from reports.verification.sources import load

pytestmark = pytest.mark.slow

MANY = settings(max_examples=25 * settings.default.max_examples)
TEXTS = [
    cases.dumps(cases.load(name))
    for name in ("mixed-boundaries", "measured-source", "reactive-barrier")
]
VALUES = [
    "nan",
    "inf",
    "-1",
    "0",
    "1e999",
    "true",
    '"A"',
    "[]",
    "[[1]]",
    "{}",
    "{ a = 1 }",
    "1979-05-27",
    "9" * 400,
    "",
]
WORDS = [
    "t",
    "x",
    "A",
    "B",
    "species",
    "x0.5",
    "0",
    "1.5",
    "1,5",
    "1D-3",
    "nan",
    "***",
    "",
    '"',
    "#",
    "end",
    "Time: 1",
]
HEADS = [
    "",
    "t,x,A,B\n",
    "Time: 1\nNode Depth Head Conc(1..NS)\n",
    "Node( 1)\ntime h theta Conc Conc\n",
]


@MANY
@given(st.sampled_from(TEXTS), st.data())
def test_a_damaged_case_file(text, data):
    lines = text.split("\n")
    for _ in range(data.draw(st.integers(1, 3))):
        index = data.draw(st.integers(0, len(lines) - 1))
        # What stands before the last or the first " = " is kept.
        partition = str.rpartition if data.draw(st.booleans()) else str.partition
        kept = partition(lines[index], " = ")[0]
        with_another_value = st.sampled_from([f"{kept} = {value}" for value in VALUES])
        lines[index] = data.draw(with_another_value | st.text(max_size=8))
    with contextlib.suppress(cases.InputError):
        case = cases.loads("\n".join(lines))
        assert cases.loads(cases.dumps(case)) == case


@st.composite
def tables(draw):
    rows = draw(st.lists(st.lists(st.sampled_from(WORDS), min_size=1, max_size=5), max_size=6))
    delimiter = draw(st.sampled_from(",;\t "))
    return (draw(st.sampled_from(HEADS)) + "\n".join(map(delimiter.join, rows))).encode()


@MANY
@given(content=tables() | st.binary(max_size=60))
def test_a_damaged_output_or_source_table(tmp_path, small, small_text, content):
    path = tmp_path / "out.csv"
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cases.InputWarning)
        with contextlib.suppress(cases.InputError):
            assert all(part.value.size for part in load(small, path, "out", ReadOptions()).samples)
        with contextlib.suppress(cases.InputError):
            case = cases.loads(
                small_text.replace("A = 1.5", 'A = { file = "out.csv", column = "A" }'),
                folder=tmp_path,
            )
            assert case.inlet.value["A"][0].times
