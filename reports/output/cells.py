"""Single values as text, and users' text made inert for each format."""

import html
import math
import re
from typing import Any

_LATEX = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": "{`}",
    '"': r"\texttt{\char34}",
}
_FORMULA_STARTS = ("=", "+", "-", "@")


def display(value: Any, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):  # 1e+05 as 1e5, and 1e-05 as 1e-5
        return re.sub(r"e\+?(-?)0?(\d)", r"e\1\2", format(value, number_format))
    return one_line(", ".join(value) if isinstance(value, list) else str(value))


def one_line(text: str) -> str:
    """Without line breaks, and without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def for_spreadsheet(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def for_json(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def for_markdown(text: str) -> str:
    without_html = html.escape(text, quote=False)
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", without_html)


def for_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(letter, letter) for letter in text)
    return re.sub("-(?=-)", "-{}", escaped)  # LaTeX would join hyphens into a dash
