"""TOML as people type it: with Fortran's numbers too, and errors that quote the line."""

import re
import tomllib
from typing import Any

from ..errors import InputError, shown
from . import numerals

# Strings and comments match first, and so are passed over. The group is a bare value that starts
# like a number.
_BARE_NUMBER = re.compile(
    r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*'
    r"|(?<=[=\[,\s])([+\u2212-]?[\d.][\d.eEdD+-]{0,60})(?=[ \t]*(?:[,\]}#\n]|$))"
)
_DECIMAL_COMMA = re.compile(r"=\s*-?\d+,\d")


def parse_toml(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            plain_spaces = text.replace("\xa0", " ")
            return tomllib.loads(_BARE_NUMBER.sub(_as_toml_number, plain_spaces))
    except RecursionError:
        raise InputError("not valid TOML: the brackets are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_quoted_line(text, error)}") from None


def _as_toml_number(match: re.Match[str]) -> str:
    """1.0D-03, .5 and 5. are not TOML, but they have one meaning."""
    bare = match[1]
    if not bare or bare.lstrip("+-").isdigit():
        return match[0]
    value = numerals.parse(bare)
    return match[0] if value is None else repr(value)


def _quoted_line(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if not line:
        return ""
    hint = "; write decimals with a point" if _DECIMAL_COMMA.search(line) else ""
    return f": {shown(line)}{hint}"
