"""Short views of things of any size: a line for `repr`, and a table for a notebook."""

import html
from collections.abc import Callable, Sequence

import numpy as np

from .fields import Array

GAP = "..."
MOST_ROWS = 12  # so that a table fits on a screen
_MOST_COLUMNS = 12
_MOST_NAMES = 4  # so that a repr fits on a line or two
_LONGEST_NAME = 30
_LONGEST_CELL = 200


def cut(text: str, longest: int = _LONGEST_NAME) -> str:
    return text if len(text) <= longest else text[: longest - len(GAP)] + GAP


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def quoted(name: str) -> str:
    return repr(cut(name))


def listed(names: Sequence[str], show: Callable[[str], str] = quoted) -> str:
    """The first few, and how many are left."""
    first = ", ".join(map(show, names[:_MOST_NAMES]))
    rest = len(names) - _MOST_NAMES
    return f"{first} and {rest:,} more" if rest > 0 else first


def span(symbol: str, values: Array, unit: str) -> str:
    """An axis in words, such as "x = 5 m", or "21 x from 0 to 5 m"."""
    unit = f" {cut(unit)}" if unit else ""
    if np.size(values) == 0:
        return f"no {symbol}"
    if np.size(values) == 1:
        return f"{symbol} = {values[0]:g}{unit}"
    return f"{len(values):,} {symbol} from {np.min(values):g} to {np.max(values):g}{unit}"


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def html_paragraph(text: str) -> str:
    return f"<p>{_escaped(text, 5 * _LONGEST_CELL)}</p>" if text else ""


def html_table(headings: Sequence[str], count: int, row: Callable[[int], Sequence[str]]) -> str:
    """The first and last of `count` rows, and of their columns. Only those rows are asked for."""
    columns = _ends(len(headings), _MOST_COLUMNS)

    def line(tag: str, cells: Sequence[str]) -> str:
        kept = [GAP if column is None else cells[column] for column in columns]
        return "<tr>" + "".join(f"<{tag}>{_escaped(cell)}</{tag}>" for cell in kept) + "</tr>"

    gaps = [GAP] * len(headings)
    lines = [line("td", gaps if index is None else row(index)) for index in _ends(count, MOST_ROWS)]
    table = f"<table><thead>{line('th', headings)}</thead><tbody>{''.join(lines)}</tbody></table>"
    if count > MOST_ROWS or len(headings) > _MOST_COLUMNS:
        table += html_paragraph(f"{counted(count, 'row')}, {counted(len(headings), 'column')}")
    return table


def html_view(*parts: str) -> str:
    """The parts in one element, whose classes stop MathJax from reading text as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _ends(count: int, most: int) -> list[int | None]:
    """Indices, with None where some are left out."""
    if count <= most:
        return list(range(count))
    return [*range(most // 2), None, *range(count - most // 2, count)]


def _escaped(text: str, longest: int = _LONGEST_CELL) -> str:
    visible = "".join(letter if letter.isprintable() else " " for letter in cut(text, longest))
    return html.escape(visible)
