"""The unit that a header or a row of units states. Kinds are "time", "length", "concentration"."""

import re

_AMOUNT = r"(?:[kmunpfµμ]?(?:g|mol|moles?|eq|Bq|Ci))"
_VOLUME = r"(?:[mdc]?L|lit(?:er|re)|kgw?|g|[dc]?m(?:\^|\*\*)?[3³]|[dc]?m(?=\^?[-⁻]))"
# Lone letters count in lower case only: t_D is a time without dimension, and T a temperature.
_UNITS = {
    "time": re.compile(
        r"[shdya]|(?i:ms|ka|kyr|(?:sec|second|min|minute|hr|hour|day|wk|week|month|yr|year)s?)"
    ),
    "length": re.compile(
        r"m|in|(?i:[kcdmuµμ]m|ft|feet|foot|inch(?:es)?|(?:kilo|centi|milli)?met(?:er|re)s?)"
    ),
    "concentration": re.compile(
        rf"[munµμ]M|(?i:pp[mb]|molal|{_AMOUNT} ?/ ?{_VOLUME}|{_AMOUNT}[ *·]{_VOLUME}\^?[-⁻][13¹³])"
    ),
}
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_START_OF_SUFFIX = re.compile(r"[_/ ,]+")
_PER = re.compile(rf"({_AMOUNT})(?:_| per |_per_)({_VOLUME})$", re.I)  # as in Br_mg_L
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # to ASCII
_NO_UNIT = ("", "-", "--", "1", "%")
_LONGEST = 200  # letters at the end of a header that are searched


def is_unit(text: str, kind: str) -> bool:
    return bool(_UNITS[kind].fullmatch(text))


def unit_in(header: str, kind: str) -> str:
    """As in "t (h)", "x [cm]", "t_yr", "Br_mg/L" or "hours"; empty if none is stated.

    A suffix counts only if it is a usual unit of this kind, since it may be part of the name.
    """
    header = header[-_LONGEST:].translate(_FULL_WIDTH).strip()
    for inside in reversed(_BRACKETS.findall(header)):
        if unit := _bracketed_unit(inside.strip().removeprefix("in "), kind):
            return unit
    header = _PER.sub(r"\1/\2", header)
    suffixes = [header[mark.end() :] for mark in _START_OF_SUFFIX.finditer(header)]
    if len(header) > 1:  # y is an axis, not a year
        suffixes.insert(0, header)
    return next((text for text in suffixes if text != "in" and is_unit(text, kind)), "")


def _bracketed_unit(text: str, kind: str) -> str:
    """Brackets after a species may also hold its state, as in Cr(VI) or SiO2(aq)."""
    if kind == "concentration":
        return text if text == "M" or "/" in text or is_unit(text, kind) else ""
    first, *rest = text.split() or [""]
    if is_unit(first, kind) and all(map(str.isalpha, rest)):  # as in "m below ground"
        return first
    return text if text.isalpha() or (rest and is_unit(rest[-1], kind)) else ""


def is_row_of_units(cells: list[str]) -> bool:
    """Whether at least half of the filled cells are units, and none is a measurement."""
    filled = [cell for cell in cells if cell not in _NO_UNIT]
    units = [
        cell
        for cell in filled
        if _BRACKETS.fullmatch(cell) or any(is_unit(cell, kind) for kind in _UNITS)
    ]
    measured = any(re.match(r"[<>+-]?[.,]?\d(?!/)", cell) for cell in filled)
    return bool(units) and 2 * len(units) >= len(filled) and not measured
