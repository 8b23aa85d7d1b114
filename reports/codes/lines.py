"""A text file's filled lines, and whether the last one is whole."""

import re

from cases import InputError

from .result_file import ResultFile

_OPENING = 200_000  # letters: room for a heading of ten thousand nodes
_LONGEST_NUMBER = 60
_SHAPE = str.maketrans("123456789-", "000000000+")


def first_lines(file: ResultFile, count: int) -> list[str]:
    """Enough to recognise a format by. Blank lines do not count."""
    return [line for line in file.text[:_OPENING].split("\n") if line.strip()][:count]


def filled_lines(file: ResultFile) -> tuple[list[str], list[int]]:
    """The lines that are not blank, and the number of each."""
    every = file.text.split("\n")
    numbers = [number for number, line in enumerate(every, 1) if line.strip()]
    return [every[number - 1] for number in numbers], numbers


def require_whole_end(file: ResultFile, earlier: str) -> None:
    """A number at the very end must be printed as the last one of an `earlier` row is."""
    if not file.text[-1:].strip():
        return
    last, model = _last_cell(file.text), _last_cell(earlier)
    shape, expected = (cell.lstrip("+-").translate(_SHAPE) for cell in (last, model))
    if shape == expected:
        return
    line = file.text.count("\n") + 1
    if expected.startswith(shape):
        raise InputError(f"line {line}: the file is cut short inside {last!r}; remove that line")
    doubt_last_number(file)


def doubt_last_number(file: ResultFile) -> None:
    file.doubt(
        "the last line has no end, so its last number may be cut short",
        "end that line if it is whole, or else remove it",
    )


def _last_cell(text: str) -> str:
    return re.split(r"[\s,:]", text.rstrip()[-_LONGEST_NUMBER:])[-1]
