"""The usual slips in a `--command`, named once a run has left no result.

None is refused beforehand, since a program may really want such a word.
"""

import re
from collections.abc import Sequence

from cases.errors import nearest

_PLACEHOLDERS = ("case", "json", "cells", "out")
_IN_BRACES = re.compile(r"\{(\w+)\}")
_OF_A_SHELL = (">", ">>", "<", "|", "&&", ";", "2>", "2>&1")


def advice_on(words: Sequence[str], output: str) -> str:
    """A sentence, or nothing. In `words`, the true placeholders are already filled."""
    for word in words:
        if word in _OF_A_SHELL:
            return f"No shell runs the command, so {word} was an argument; put it in a script"
        for name in _IN_BRACES.findall(word):
            if meant := nearest(name, _PLACEHOLDERS):
                return f"{{{name}}} is not a placeholder; did you mean {{{meant}}}?"
    if not any(output in word for word in words):
        return "The command has no {out}, the file that the program must write"
    return ""
