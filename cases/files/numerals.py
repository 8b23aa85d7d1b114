"""Numbers as programs print them and people type them: Fortran exponents, decimal commas, grouped thousands."""

import re
from collections.abc import Iterable

from ..errors import InputError

_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
# Fortran drops the letter when an exponent needs three digits: -2.9-241.
_NUMBER = re.compile(
    r"([+-]?[\d.,]*\d[\d.,]*?)(?:[eEdDqQ]([+-]?\d+)|(?<=\d)([+-]\d{3}))?", re.ASCII
)
_SPECIAL = re.compile(
    r"([+-]?)(?:(nan(?:\(\w*\))?|1\.#(?:ind|[qs]nan)\d*)|inf|infinity|1\.#inf\d*)", re.IGNORECASE
)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_LONGEST = 120


def parse(cell: str, decimal: str = ".") -> float | None:
    """The number in a cell, or None if it holds none."""
    cell = cell.translate(_SIGNS).strip()
    if len(cell) > _LONGEST:
        return None
    if _SPACED.fullmatch(cell):
        cell = re.sub("[ ']", "", cell)
    if not (match := _NUMBER.fullmatch(cell)):
        special = _SPECIAL.fullmatch(cell)
        return float("nan" if special[2] else special[1] + "inf") if special else None
    whole, mark, part = match[1].partition(decimal)
    if (match[3] and not mark) or (part and not part.isdigit()):
        return None
    if (other := _OTHER[decimal]) in whole:
        if not _GROUPED[other].fullmatch(whole):
            return None
        whole = whole.replace(other, "")
    return float(f"{whole}.{part}e{match[2] or match[3] or 0}")


def is_number(cell: str) -> bool:
    return parse(cell) is not None or parse(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str | None) -> str:
    """The decimal mark that (line, cell) pairs prove. Cells such as 1,234 prove nothing, and are never guessed at."""
    proof: dict[str, tuple[int, str]] = {}
    doubt: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        if "," not in cell and ("." not in cell or ("." in proof and "." in doubt)):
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
        # Beside 0.5 in a comma-separated file, a quoted "1,234" can only be a spreadsheet's grouping.
        if _OTHER[mark] not in doubt or _OTHER[mark] in example or (mark, delimiter) == (".", ","):
            return mark
        line, cell = doubt[_OTHER[mark]]
    elif "," not in doubt:
        return "."
    elif delimiter == ";" and "." not in doubt:
        return ","
    else:
        line, cell = doubt[","]
    raise InputError(
        f"line {line}: {cell!r} could hold a decimal mark or a thousands mark; set decimal to '.' or ','"
    )
