"""A table as a LaTeX `longtable`, which runs on over as many pages as it needs."""

import re
import textwrap

from pylatexenc import latexencode

PACKAGES = r"\usepackage[T1]{fontenc} \usepackage{amsmath,amssymb,longtable}"
_CELL_CHARACTERS = 24  # beyond which a column is wrapped. A character is about half an em
_MANY_COLUMNS = 10  # a table with more wraps at half as many characters
# LaTeX would take [ or * for an option of the line break before it, and -- for a dash.
_BRACED = [(re.compile(r"[\[*]|-(?=-)"), r"{\g<0>}")]
# The library also has macros that need other packages, and would stop the document. So only those
# of these characters are used, all of which compile with PACKAGES.
_TYPESET = re.compile(
    "[\x00-\u0148\u014a-\u017f"  # Latin
    "\u0386-\u038f\u0391-\u03ce"  # Greek
    "\u2000-\u20ff"  # punctuation, superscripts, subscripts and currencies
    "\u2103\u2113\u2122\u2126\u212b"  # degree Celsius, litre, trade mark, ohm and angstrom
    "\u2190-\u2199\u21cb-\u21d5"  # arrows
    "\u2200-\u221e\u2227-\u222e\u223c\u2243\u2248\u2260-\u226b\u22c5]"  # common operators
)
_MACROS = {
    point: macro
    for point, macro in latexencode.get_builtin_uni2latex_dict().items()
    if _TYPESET.match(chr(point))
}
_escaped = latexencode.UnicodeToLatexEncoder(
    conversion_rules=[
        latexencode.UnicodeToLatexConversionRule(latexencode.RULE_REGEX, _BRACED),
        latexencode.UnicodeToLatexConversionRule(latexencode.RULE_DICT, _MACROS),
    ],
    unknown_char_policy="unihex",  # any other character is shown by its code point
    unknown_char_warning=False,
).unicode_to_latex


def latex_table(
    title: str, caption: str, headings: list[str], cells: list[list[str]], numeric: list[bool]
) -> str:
    """The table under its title, with the caption below. A wide one runs into both margins."""
    widest = _CELL_CHARACTERS if len(headings) <= _MANY_COLUMNS else _CELL_CHARACTERS // 2
    layout, stacked = "", []
    for column, heading in enumerate(headings):
        width = max(len(row[column]) for row in cells)
        side = "r" if numeric[column] else "l"
        layout += side if width <= widest else f"p{{{widest // 2}em}}"
        words = textwrap.wrap(heading, min(width, widest) or 1, break_long_words=False)
        stacked.append(rf"\shortstack[{side}]{{\strut " + r"\\".join(map(_escaped, words)) + "}")
    head = r"\hline " + " & ".join(stacked) + r" \\ \hline"
    lines = [
        f"% Needs {PACKAGES}",
        r"{\footnotesize\setlength{\tabcolsep}{0.4em}",
        r"\setlength{\LTleft}{0pt plus 1fill minus 1fill}\setlength{\LTright}{\LTleft}",
        rf"\begin{{longtable}}{{{layout or 'l'}}}",
        rf"\caption{{{_escaped(title)}}} \\",
        rf"{head} \endfirsthead",
        rf"{head} \endhead",
        *(" & ".join(map(_escaped, row)) + r" \\" for row in cells),
        r"\hline",
        r"\end{longtable}",
        rf"\noindent {_escaped(caption)}\par}}",
    ]
    return "\n".join(lines) + "\n"
