"""Arrays as NumPy saves them. Each value is 10 t + x, and 100 more for the second species."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from cases import InputError, InputWarning
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile

T, X = [2, 5], [0.5, 1.5, 4]
A = 10 * np.array(T)[:, None] + X
BOTH = np.stack([A, A + 100], axis=-1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.npy"


@pytest.fixture
def read(small, path):
    def read(**options):
        options = ReadOptions(**{"t": T, "x": X, "species": "A"} | options)
        return registry.read_file(ResultFile(path, "out"), small, options)

    return read


def check(found, count):
    assert sum(part.value.size for part in found) == count
    for part in found:
        assert part.value.tolist() == (10 * part.t + part.x + 100 * (part.species == "B")).tolist()


@pytest.mark.parametrize("save", [np.savetxt, np.save])
@pytest.mark.parametrize(
    ("values", "options"),
    [
        (A, {}),
        (A.T, {}),
        (A, {"own_t": 5}),
        (A[1], {"own_t": 5}),
        (A[:1], {"t": [2]}),
        (A[:, 2], {"x": [4]}),
        (np.c_[X, A[0]], {"t": [2], "x": [], "x_column": "1"}),
    ],
)
def test_the_counts_tell_the_layout(read, path, save, values, options):
    save(path, values)
    check(read(**options), 3 if "x_column" in options else values.size)


@pytest.mark.parametrize(
    ("values", "options", "warning"),
    [
        (A[:, :2], {"x": X[:2]}, "a row for each time"),
        (A.ravel(), {}, "time after time"),
        (BOTH[0], {"t": [2], "species": None}, "order of the case: A, B"),
        (BOTH[0].T, {"t": [2], "species": None}, "order of the case: A, B"),
    ],
)
def test_a_convention_is_named(read, path, values, options, warning):
    np.savetxt(path, values)
    with pytest.warns(InputWarning, match=warning):
        check(read(**options), values.size)


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("# t = 2\n20.5\n21.5\n24\n# t = 5\n50.5 \n51.5\n54\n", {"t": []}, 6),
        ("B (mg/L)\n120.5\n121.5\n124\n", {"t": [2], "species": None}, 3),
        ("# B A\n120.5 20.5\n121.5 21.5\n124 24\n", {"t": [2], "species": None}, 6),
        ("Run of May\n20.5,21.5,24\n50.5,51.5,54\n", {}, 6),
        ("20,5\n21,5\n24,0\n", {"t": [2], "decimal": ","}, 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*time after time")
def test_comments_and_names(read, path, text, options, count):
    path.write_text(text)
    check(read(**options), count)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": [1, 2]}, "2 x 3 values do not fit"),
        ({"species": None}, "--species"),
        ({"x": []}, "--x"),
    ],
)
def test_a_shape_that_does_not_fit_is_refused(read, path, options, message):
    np.savetxt(path, A)
    with pytest.raises(InputError, match=message):
        read(**options)


def test_a_cell_that_is_no_number_gives_its_line(read, path):
    path.write_text("<0.1\n1\n2\n")
    with pytest.raises(InputError, match=r"line 1.*is not a number"):
        read(t=[2])


def test_objects_and_false_sizes_are_refused(read, path):
    np.save(path, A.astype(object))
    with pytest.raises(InputError, match="Object arrays"):
        read()
    np.save(path, A)
    path.write_bytes(path.read_bytes().replace(b"(2, 3), }" + b" " * 12, b"(2, 3000000000000), }"))
    with pytest.raises(InputError, match="cut short or damaged"):
        read()


@pytest.mark.filterwarnings("ignore::cases.InputWarning")
@pytest.mark.slow
def test_what_is_saved_is_read_and_damage_is_an_input_error(read, path):
    @seed(12)
    @settings(max_examples=60, deadline=None, database=None)
    @given(
        st.lists(st.floats(allow_nan=False), min_size=6, max_size=6),
        st.sampled_from([" ", ",", ";", "\t", None]),
        st.integers(0, 200),
        st.binary(max_size=2),
    )
    def check_one(values, delimiter, place, damage):
        if delimiter:
            np.savetxt(path, np.reshape(values, (2, 3)), delimiter=delimiter, header="my run")
        else:
            np.save(path, np.reshape(values, (2, 3)))
        assert read()[0].value.tolist() == values
        data = path.read_bytes()
        for damaged in (data[:place], data[:place] + damage + data[place + 1 :]):
            path.write_bytes(damaged)
            with suppress(InputError):
                read()

    check_one()
