import pytest

from cases import InputError
from reports.codes.numbers import number_rows, number_stream


def test_fortran_numbers_are_read():
    rows = number_rows(["1.0D-03 2.9-241", "3.0-4.0"], [7, 9], 2)
    assert rows.tolist() == [[1e-3, 2.9e-241], [3, -4]]


def test_a_stream_keeps_the_line_of_each_number():
    values, lines = number_stream(["1 2", "", "3"], [4, 5, 6])
    assert (values.tolist(), lines.tolist()) == ([1, 2, 3], [4, 4, 6])


@pytest.mark.parametrize(
    ("line", "message"), [("1 ****", "overflowed"), ("1", "2 are expected"), ("1 1,234", "not a")]
)
def test_an_error_gives_its_line(line, message):
    with pytest.raises(InputError, match=f"line 2501: .*{message}"):
        number_rows(["1 2"] * 2500 + [line], range(1, 2502), 2)
