"""Single values as text, and users' text made inert for each format."""

import math
import re
from typing import Any

_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "|": r"\textbar{}",
    },
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "`": "{`}",
        '"': r"\texttt{\char34}",
    },
}


def display(value: Any, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0?(\d)", r"e\1\2", format(value, number_format))
    return one_line(", ".join(value) if isinstance(value, list) else str(value))


def one_line(text: str) -> str:
    """Without line breaks, and without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def for_spreadsheet(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, list):
        value = ", ".join(value)
    return "'" + value if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def for_json(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def for_markdown(text: str) -> str:
    return re.sub(
        r"([\\`*_\[\]|$~#])",
        r"\\\1",
        text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
    )


def for_latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(letter, letter) for letter in text))
