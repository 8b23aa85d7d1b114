"""A study's tables as terminal text, JSON, CSV, Markdown or LaTeX."""

import csv
import io
import json
import textwrap
from collections.abc import Sequence

from tabulate import tabulate

from cases.model import fields

from ..records import Check, Study, Table
from .cells import display, for_json, for_latex, for_markdown, for_spreadsheet, one_line

SUFFIXES = {"text": "txt", "json": "json", "csv": "csv", "markdown": "md", "latex": "tex"}
_WIDTH = 110


def render(study: Study, format: str = "text", table: str | None = None) -> str:
    """One table by name, or else all of them. JSON and CSV hold a single table: by default the first."""
    write = _WRITERS[fields.choice("format", format, _WRITERS)]
    tables = (
        [study.table(table)]
        if table
        else study.tables[:1]
        if format in ("json", "csv")
        else study.tables
    )
    parts = [write(chosen) for chosen in tables]
    if format == "text" and study.checks:
        parts.append(verdict_lines(study.checks))
    return "\n".join(parts)


def verdict(check: Check) -> str:
    """The label of a check. One in capitals fails the study."""
    fatal = check.binding and not check.passed
    if not check.tested:
        return "NOT TESTED" if fatal else "not tested"
    return "pass" if check.passed else "FAIL" if fatal else "note"


def verdict_lines(checks: Sequence[Check]) -> str:
    width = max((len(verdict(check)) for check in checks), default=0)
    texts = [f"{verdict(check):{width}} {check.name}: {check.detail}" for check in checks]
    return "".join(f"{one_line(text)}\n" for text in texts)


def grid(table: Table) -> tuple[list[str], list[list[str]], list[bool]]:
    """The headings, the cells as text, and which columns hold numbers. A column with nothing in it is left out."""
    columns = [
        c for c in table.columns if any(row.get(c.key) not in (None, "", []) for row in table.rows)
    ]
    cells = [
        [display(row.get(column.key), column.format) for column in columns] for row in table.rows
    ]
    numeric = [
        any(isinstance(row.get(column.key), int | float) for row in table.rows)
        for column in columns
    ]
    return [column.heading for column in columns], cells, numeric


def _tabulated(headings: list[str], cells: list[list[str]], numeric: list[bool], style: str) -> str:
    align = ["right" if right else "left" for right in numeric]
    return tabulate(
        cells, headings, style, colalign=align if cells else None, disable_numparse=True
    )


def _text(table: Table) -> str:
    headings, cells, numeric = grid(table)
    headings = [
        textwrap.fill(name, max(5, *(len(row[index]) for row in cells)), break_long_words=False)
        for index, name in enumerate(headings)
    ]
    cells = [[textwrap.fill(cell, 60) for cell in row] for row in cells]
    body = "\n".join(
        line.rstrip() for line in _tabulated(headings, cells, numeric, "simple").split("\n")
    )
    return (
        f"{one_line(table.title)}\n\n{body}\n\n{textwrap.fill(one_line(table.caption), _WIDTH)}\n"
    )


def _json(table: Table) -> str:
    return (
        json.dumps(
            [{key: for_json(value) for key, value in row.items()} for row in table.rows], indent=1
        )
        + "\n"
    )


def _csv(table: Table) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(
        out, list(dict.fromkeys(key for row in table.rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(
        {key: for_spreadsheet(value) for key, value in row.items()} for row in table.rows
    )
    return out.getvalue()


def _markdown(table: Table) -> str:
    headings, cells, numeric = grid(table)
    body = _tabulated(
        [*map(for_markdown, headings)],
        [[*map(for_markdown, row)] for row in cells],
        numeric,
        "pipe",
    )
    return f"### {for_markdown(one_line(table.title))}\n\n{body}\n\n{for_markdown(one_line(table.caption))}\n"


def _latex(table: Table) -> str:
    headings, cells, numeric = grid(table)
    long = [max(len(row[index]) for row in cells) > 40 for index in range(len(headings))]
    layout = "".join(
        "r" if right else "p{5cm}" if wide else "l"
        for right, wide in zip(numeric, long, strict=True)
    )
    head, *rows = (" & ".join(map(for_latex, row)) + r" \\" for row in [headings, *cells])
    caption = for_latex(one_line(f"{table.title}. {table.caption}"))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{{layout}}}",
        r"\hline",
    ]
    return "\n".join(
        [*lines, head, r"\hline", *rows, r"\hline", r"\end{tabular}", r"\end{table}", ""]
    )


_WRITERS = {"text": _text, "json": _json, "csv": _csv, "markdown": _markdown, "latex": _latex}
