"""Numbers as programs print and people type them: Fortran exponents, commas, grouped thousands."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..errors import InputError, shown
from ..model.fields import Array

# Typeset minus signs, spaces and apostrophes, to their plain forms.
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
# Fortran drops the letter when an exponent needs three digits: -2.9-241.
_NUMBER = re.compile(
    r"(?P<mantissa>[+-]?[\d.,]*\d[\d.,]*?)"
    r"(?:[eEdDqQ](?P<exponent>[+-]?\d+)|(?<=\d)(?P<bare_exponent>[+-]\d{3}))?",
    re.ASCII,
)
_NOT_FINITE = re.compile(
    r"(?P<sign>[+-]?)(?:(?P<nan>nan(?:\(\w*\))?|1\.#(?:ind|[qs]nan)\d*)|inf|infinity|1\.#inf\d*)",
    re.IGNORECASE,
)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
_BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})(?![\d.])")
_OTHER = {".": ",", ",": "."}
_LONGEST = 120  # letters in a number; the patterns backtrack, and would be slow on a long cell


def parse(cell: str, decimal: str = ".") -> float | None:
    """The number in a cell, or None if it holds none."""
    if decimal == "." and len(cell) <= _LONGEST and _PLAIN.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_TYPESET).strip()
    if len(cell) > _LONGEST:
        return None
    if _SPACED.fullmatch(cell):
        cell = re.sub("[ ']", "", cell)
    match = _NUMBER.fullmatch(cell)
    if not match:
        return _not_finite(cell)
    whole, mark, fraction = match["mantissa"].partition(decimal)
    if match["bare_exponent"] and not mark:  # 12-345 is no Fortran real
        return None
    if fraction and not fraction.isdigit():
        return None
    thousands = _OTHER[decimal]
    if thousands in whole:
        if not _GROUPED[thousands].fullmatch(whole):
            return None
        whole = whole.replace(thousands, "")
    exponent = match["exponent"] or match["bare_exponent"] or 0
    return float(f"{whole}.{fraction}e{exponent}")


def _not_finite(cell: str) -> float | None:
    match = _NOT_FINITE.fullmatch(cell)
    if not match:
        return None
    return float("nan" if match["nan"] else match["sign"] + "inf")


def parse_lines(lines: Sequence[str], delimiter: str | None) -> Array | None:
    """The numbers on many lines, in bulk. None unless all are as wide, and in plain formats."""
    if not lines or not lines[0].strip():
        return None
    values = _load(lines, delimiter)
    if values is None:
        text = "\n".join(lines).replace("D", "e").replace("d", "e")
        values = _load(_BARE_EXPONENT.sub(r"\1e\2", text).split("\n"), delimiter)
    return values if values is not None and len(values) == len(lines) else None


def parse_cells(cells: Sequence[str], decimal: str) -> Array | None:
    """Many cells in bulk, or None if any of them needs `parse`."""
    text = ";".join(cells)
    if _OTHER[decimal] in text:
        return None
    values = parse_lines([text.replace(decimal, ".")], ";")
    return values[0] if values is not None and values.size == len(cells) else None


def _load(lines: Sequence[str], delimiter: str | None) -> Array | None:
    try:
        return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None


def why_unreadable(cell: str) -> str:
    """Why a cell gives no finite number."""
    if not cell:
        return "the cell is empty"
    if "**" in cell:
        return f"{shown(cell)} is a Fortran field that overflowed; print it in a wider format"
    if _not_finite(cell) is None and parse(cell) not in (np.inf, -np.inf):
        return f"{shown(cell)} is not a number"
    return f"{shown(cell)} is not a finite number"


def is_number(cell: str) -> bool:
    return parse(cell) is not None or parse(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str | None) -> str:
    """The decimal mark that (line, cell) pairs prove.

    Cells such as 1,234 prove nothing, and are never guessed at.
    """
    proof: dict[str, tuple[int, str]] = {}  # by mark, the first cell that only it can read
    doubt: dict[str, tuple[int, str]] = {}  # by mark, the first cell with it that reads both ways
    for line, cell in cells:
        # Once a mark is proved, only the other one can tell more.
        has_comma, has_point = "," in cell, "." in cell
        if has_comma == has_point:
            tells_more = has_comma
        else:
            tells_more = ("," if has_comma else ".") not in proof
        if not tells_more:
            continue
        readable = [mark for mark in ".," if parse(cell, mark) is not None]
        if len(readable) == 1:
            proof.setdefault(readable[0], (line, cell))
        elif readable:
            doubt.setdefault("," if "," in cell else ".", (line, cell))
    if len(proof) == 2:
        (line, cell), (other_line, other) = sorted(proof.values(), reverse=True)
        raise InputError(
            f"line {line}: {cell!r} and {other!r} on line {other_line} use different decimal marks"
        )
    if proof:
        mark, (_, example) = next(iter(proof.items()))
        thousands = _OTHER[mark]
        # Beside 0.5 in a comma-separated file, a quoted "1,234" is a spreadsheet's grouping.
        grouped_by_spreadsheet = mark == "." and delimiter == ","
        if thousands not in doubt or thousands in example or grouped_by_spreadsheet:
            return mark
        line, cell = doubt[thousands]
    elif "," not in doubt:
        return "."
    elif delimiter == ";" and "." not in doubt:
        return ","
    else:
        line, cell = doubt[","]
    raise InputError(
        f"line {line}: {cell!r} could hold a decimal mark or a thousands mark; "
        "set decimal to '.' or ','"
    )
