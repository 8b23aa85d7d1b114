"""The unit that a header, a row of units or a note states, whether or not it is a known one.

Whatever looks like a unit is handed to `units.conversion`, which converts it or refuses it.
Kinds are "time", "length" and "concentration".
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..units import AMOUNT, BASIS, are_one_unit, is_placeholder, is_unit_of, typed

KINDS = ("time", "length", "concentration")

_LONGEST = 200  # letters of a header or a note that are searched
_STAND_IN = "speciesname"  # for a name that might be read as a unit
_MOST_WORDS = 4  # in a unit, as in mg_per_L_1
_BRACKETS = re.compile(r"[\[({]((?:[^\[\](){}]|\([^()]*\))*)[\])}]")
_WORD = re.compile(r"[^\s_,;:/.@*-]+")
# Between the words of TimeHours, tDays and depthcm.
_JOINT = re.compile(
    r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])|(?i:(?:(?<=^time)|(?<=^depth))(?!s$)(?=[a-z]))"
)
# Words that say nothing of the unit, and leave the quantity what it is.
_PLAIN = re.compile(
    r"t|times?|elapsed|total|cumulative|[xyz]|depth|distance|position|pos|coord(?:inate)?s?|"
    r"cent(?:re|er)|mid|point|node|cell|c|conc|concentrations?|values?|aq|aqueous|dissolved|water|"
    r"obs|observed|meas|measured|data|sim|simulated|simulation|model|modell?ed|num|numerical|"
    r"calc|calculated|exact|mean|avg|in|inlet|influent|source|out|outlet|output|effluent|"
    r"start|end|i|cc|bgs|down(?:gradient|stream)",
    re.I,
)
_FROM_WHERE = re.compile(r"(?<![^\W_])(?:since|after|from|below|along|at|of)[ _].*", re.I)
_FROM_DATE = re.compile(r"(?:since|after|from) [\d/]+", re.I)
# Beside a unit, these make it another one.
_SCALE = re.compile(
    r"[/\\%\N{MULTIPLICATION SIGN}]|(?<![^\W_])(?:[x*] ?(?:10|0?\.\d)|10[\^*]|10-\d|"
    r"(?:1?e[+-]?\d+|per|log(?:10)?|ln|sqrt|thousands?|millions?|1000s|(?-i:k)|pvs?|bp|ago)"
    r"(?![^\W_]))",
    re.I,
)
# Directly before a unit, these are its prefix. A header that lost its µ has a gap or a mark there.
_DETACHED = re.compile(
    r"(?:(?<![^\W_])(?:[umnpMG]|(?i:micro|milli|nano|kilo|mega|mio|hundreds?|billions?))[\s_.-]*|"
    r"[?\ufffd]|__|\.{3})$"
)
_LIKE_A_CONCENTRATION = re.compile(
    rf"(?!Mg$|g$)(?i:{AMOUNT}(?:per)?(?:[NPSC]?(?:[md]?L|kgw?|g|[dc]?m3|cc|ltr?)\d?)?)|M|"
    r"(?i:[munp]M|pp[mbtq][a-z]?|pct|percent|permil|.*mola[lr](?:ity)?|[cp]fu|mpn|[nr]?[tf]u|"
    r"[cd]p[ms]|pmc|c0|rel|relative|norm|normali[sz]ed|.+(?:pp[mbt]|[mun]g[md]?l))"
)
# As in "c (x=2)", "TCE (50 cm)", "Fe (III)", "NO3 (aq)", "Br (Port 3)" or a footnote.
_NO_UNIT_OF_VALUES = re.compile(
    r".*[=@].*|[\d.,]+ ?[a-z]*|[+-]\d|[IV]+|[a-gls*]|OH|(?i:well|MW)\b.*|"
    r"[^\W\d]+[ -]\d+|[A-Za-z][a-z]{3,}( [a-z]+)*"
)
_SUBJECTS = {
    "time": "times?|t",
    "length": "depths?|distances?|positions?|lengths?|[xz]",
    "concentration": r"[^,;]*\b(?:conc\w*|values?|results?)|(?!density|solubility)[^\s,;]+",
}
_IN_NOTES = {
    kind: re.compile(
        rf"(?:^|[,;:.(]|\ball|\band)\s*(?:{subject})(?: (?:is|are))?(?: given| reported)?"
        r"(?: in | units?\s*[:=]\s*| ?[\[(])([^\s,;()\[\]]+(?: L-1)?(?: as \w+)?)"
        r"[\])]?\s*(?=$|[,;]|and\b)",
        re.I,
    )
    for kind, subject in _SUBJECTS.items()
}
_LIST_OF_UNITS = re.compile(r"(?:^|[,;:.(]|concentration)\s*units?\s*[:=,;\t](.*)", re.I)
_NOTED_CONCENTRATION = re.compile(rf"(?i:pp[mbt]|{AMOUNT}\b.*[/ ]|cfu|pfu)")


class _Part(NamedTuple):
    """A part of a header, as the known unit in it, if any, and the rest of its text."""

    text: str
    unit: str
    rest: str


def is_unit(text: str, kind: str) -> bool:
    """For a word among others. A lone capital is none: t_D has no dimension, and A is a species."""
    return not (len(text) == 1 and text.isupper()) and is_unit_of(text, kind)


def unit_in(header: str, kind: str, name: str = "") -> str:
    """As in "t (h)", "x [cm]", "t_yr", "Br_ugL" or "hours"; empty if nothing looks like a unit.

    `name` is that of the species, which may itself look like one.
    """
    header = typed(header[-_LONGEST:]).removeprefix("'")
    name = typed(name)
    own = [name, _BRACKETS.sub("", BASIS.sub("", header)).strip()]
    header = header.replace(f" {name or own[1]}/", "/")  # as in "Br (mg Br/L)"
    if name and re.match(rf"{re.escape(name)}(?![^\W_])", header):
        header = _STAND_IN + header[len(name) :]
    match = BASIS.search(header) if kind == "concentration" else None
    if match is None or is_unit(basis := "".join(match.groups("")), kind):  # As is arsenic
        return _unit_among(header, kind, name).replace(_STAND_IN, name)
    unit = _unit_among(header[: match.start()] + header[match.end() :], kind, name)
    # Nitrate as N is not nitrate, but NO3-N is.
    is_own = any(re.search(rf"(?i)(^|[ _-]){re.escape(basis)}($|[ _,])", one) for one in own)
    return unit if is_own else f"{unit} as {basis}".strip()


def _unit_among(header: str, kind: str, name: str) -> str:
    """Where a known unit stands beside a factor or another unit, the whole header is given."""
    brackets = list(_BRACKETS.finditer(header))
    inside = [_part(match[1].strip(), kind, in_brackets=True) for match in brackets]
    outside = _part(_BRACKETS.sub(" ", header).strip(" /"), kind, in_brackets=False)
    parts = [part for part in (outside, *inside) if not is_placeholder(part.text)]
    if units := [part.unit for part in parts if part.unit]:
        is_scaled = any(_SCALE.search(_FROM_DATE.sub("", part.rest)) for part in parts)
        is_scaled |= any(re.match(r"[\d.]", part.text) and part.unit for part in inside)
        return units[-1] if are_one_unit(units, kind) and not is_scaled else header
    for match, part in zip(brackets, inside, strict=True):
        if not is_placeholder(part.text) and part.text != name and _may_hold_unit(match, kind):
            return part.text
    if not _may_end_in_unit(outside.text, kind):
        return ""
    suffix = re.sub(r"^[^\s_,]*[\s_,]*", "", outside.text)
    return outside.text if is_placeholder(suffix) or is_unit_of(suffix, kind) else suffix


def _may_hold_unit(brackets: re.Match[str], kind: str) -> bool:
    """Brackets do, unless they hold plain words or are part of a species' name, as in Fe(OH)3."""
    text, header = brackets[1].strip(), brackets.string
    if kind == "concentration":
        is_in_name = not brackets.start() or header[brackets.end() :][:1].isalnum()
        if is_in_name or _NO_UNIT_OF_VALUES.fullmatch(text):
            return looks_like_concentration(text)
    return not _is_plain(text)


def _may_end_in_unit(text: str, kind: str) -> bool:
    """Any word may follow a species' name, so there only the shape of a unit counts."""
    _, *suffix = _WORD.findall(text) or [""]
    if _SCALE.search(text):
        return True
    if kind == "concentration":
        is_joined = re.search(r"(?i)pp[mbt]$|.[mun]g[md]?l$", text)
        return bool(is_joined) or looks_like_concentration(" ".join(suffix))
    if not suffix or suffix[-1].isdigit() or _PLAIN.fullmatch(suffix[-1]):
        return False
    return not _is_plain(" ".join(suffix))


def _part(text: str, kind: str, in_brackets: bool) -> _Part:
    """With the longest run of words that is a unit."""
    if kind == "concentration" and (is_unit_of(text, "mass") or is_unit_of(text, "mass flux")):
        return _Part(text, text, "")  # "mg/L m" is no mg/L
    if kind != "concentration" and not is_unit_of(text, kind):
        text = _JOINT.sub(" ", text)
    words = list(_WORD.finditer(text))
    for count in range(min(_MOST_WORDS, len(words)), 0, -1):
        for first in reversed(range(len(words) - count + 1)):
            start, end = words[first].start(), words[first + count - 1].end()
            unit, before, after = text[start:end], text[:start], text[end:]
            if not is_unit_of(unit, kind):
                continue
            if len(unit) == 1 or unit.lower() == "in":  # these are also names, or plain English
                is_last = not _WORD.search(after)
                if in_brackets:
                    counts = is_last or (not before and unit.lower() != "in")
                else:
                    follows_word = first == 1 and len(words[0][0]) > 1  # unlike t_D
                    counts = is_last and bool(before) and (unit.islower() or follows_word)
                if not counts:
                    continue
            lost = _DETACHED.search(before)
            if lost and (lost[0] not in ("__", "...") or re.match("g|mol|M$", unit)):
                return _Part(text, text, "")  # which no conversion accepts
            if first == 1 and not in_brackets:  # as in t/d
                before = before.rstrip("/ ")
            return _Part(text, unit, f"{before} {after}")
    return _Part(text, "", text)


def _is_plain(text: str) -> bool:
    return all(map(_PLAIN.fullmatch, _WORD.findall(_FROM_WHERE.sub("", text))))


def looks_like_concentration(text: str) -> bool:
    """By its shape, as "ppt", "CFU/mL" and "mmol" do, which cannot be converted."""
    words = _WORD.findall(typed(text[:_LONGEST]))
    return bool(_SCALE.search(text)) or any(map(_LIKE_A_CONCENTRATION.fullmatch, words))


def adds_only_a_unit(header: str, name: str) -> bool:
    """Whether a header that starts with a species' name holds that species, unlike TCE_sorbed."""
    rest = _BRACKETS.sub(" ", BASIS.sub("", typed(header[:_LONGEST])))[len(typed(name)) :]
    rest = _part(rest.strip(" _,/"), "concentration", in_brackets=True).rest
    return _is_plain(rest) or looks_like_concentration(rest)


def unit_in_notes(notes: Iterable[str], kind: str) -> str:
    """As in "Units: d, ug/L", "times in weeks" or "TCE in ppb". Several are given together."""
    units = []
    for note in notes:
        text = " ".join(typed(note[:_LONGEST]).split()).strip('"., ;')
        stated = _IN_NOTES[kind].findall(text)
        if kind != "concentration":
            units += [one for one in stated if one.isalpha() and unit_in(f"({one})", kind)]
        if listed := _LIST_OF_UNITS.search(text):
            stated += re.split(r"[,;]|\band\b|\w+ ?=", listed[1])
        units += units_among([one.strip(" []()") for one in stated], kind)
    return as_one_unit(units, kind)


def units_among(texts: Iterable[str], kind: str) -> list[str]:
    """Those of this kind, among units of any."""
    return [
        text
        for text in texts
        if is_unit(text, kind)
        or (kind == "concentration" and _NOTED_CONCENTRATION.match(text) and text.count("/") < 2)
    ]


def as_one_unit(units: list[str], kind: str) -> str:
    """Units that differ are given together, which no conversion accepts."""
    return " or ".join(units[:1] if are_one_unit(units, kind) else dict.fromkeys(units))


def states_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    text = cell.strip("[]() ")
    is_like = len(text.split()) == 1 and re.search(r"[^\W\d]", text) and text.lower() != "n/a"
    return any(is_unit(text, kind) for kind in KINDS) or bool(
        is_like and looks_like_concentration(text)
    )


def is_row_of_units(cells: list[str]) -> bool:
    """Whether at least half of the filled cells are units, and none is a measurement."""
    filled = [cell for cell in cells if cell not in ("", "-", "--", "1", "%")]
    if any(re.match(r"[<>+-]?[.,]?\d(?!/)", cell) for cell in filled):
        return False
    units = [cell for cell in filled if _BRACKETS.fullmatch(cell) or states_unit(cell)]
    return bool(units) and 2 * len(units) >= len(filled)
