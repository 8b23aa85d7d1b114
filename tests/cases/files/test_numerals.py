import math

import pytest

from cases import InputError
from cases.files.numerals import decimal_mark, parse


@pytest.mark.parametrize(
    ("cell", "decimal", "expected"),
    [
        (" .5 ", ".", 0.5),
        ("1.5D-03", ".", 1.5e-3),
        ("-2.9-241", ".", -2.9e-241),
        ("\u22122,5e2", ",", -250),
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("12'345.5", ".", 12345.5),
        ("-1.#INF00", ".", -math.inf),
    ],
)
def test_numbers(cell, decimal, expected):
    assert parse(cell, decimal) == expected


@pytest.mark.parametrize("cell", ["NaN", "-nan(ind)", "1.#QNAN"])
def test_spellings_of_nan(cell):
    assert math.isnan(parse(cell))


@pytest.mark.parametrize("cell", ["", "*****", "1,5", "1.2.3", "12-345", "1e", "1_000", "2 mg"])
def test_cells_that_hold_no_number(cell):
    assert parse(cell) is None


@pytest.mark.parametrize(
    ("cells", "delimiter", "mark"),
    [
        (["1", "1.234"], "\t", "."),
        (["1,234", "0,5"], "\t", ","),
        (["1,234"], ";", ","),
        (["1,234", "0.5"], ",", "."),
    ],
)
def test_the_decimal_mark(cells, delimiter, mark):
    assert decimal_mark(enumerate(cells, 1), delimiter) == mark


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["7", "1,234"], "line 2: '1,234' could hold"),
        (["0.5", "1,234"], "line 2: '1,234' could hold"),
        (["0.5", "0,5"], "line 2: .* on line 1 use different decimal marks"),
    ],
)
def test_a_doubtful_mark_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        decimal_mark(enumerate(cells, 1), "\t")
