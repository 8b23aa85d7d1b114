"""The units of this field, as people spell them, and the exact factors between them.

A unit is a product of the names below, each with a power of one digit: "cm2/s", "mg L-1", "per
day". Only these names are known. A general registry would read "dy" as a tenth of a year.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from .errors import InputError, shown

DAYS_IN_YEAR = 365.25


class Unit(NamedTuple):
    """`size` is in the base units, whose `powers` are sorted by name."""

    size: Fraction
    powers: tuple[tuple[str, int], ...]


def _unit(size: float | str | Fraction, **powers: int) -> Unit:
    return Unit(Fraction(size), tuple(sorted(item for item in powers.items() if item[1])))


def _product(factors: Iterable[tuple[Unit, int]]) -> Unit:
    size, powers = Fraction(1), Counter[str]()
    for unit, power in factors:
        size *= unit.size**power
        powers.update({base: power * own for base, own in unit.powers})
    return _unit(size, **powers)


_PREFIXES = {
    "T": ("tera", 12),
    "G": ("giga", 9),
    "M": ("mega", 6),
    "k": ("kilo", 3),
    "d": ("deci", -1),
    "c": ("centi", -2),
    "m": ("milli", -3),
    "u": ("micro", -6),
    "n": ("nano", -9),
    "p": ("pico", -12),
    "f": ("femto", -15),
}


def _named(unit: Unit, symbols: str, words: str = "", prefixes: str = "") -> dict[str, Unit]:
    """A unit under each symbol, and under each word and its plural, with these prefixes or none."""
    names: dict[str, Unit] = {}
    for letter in ("", *prefixes):
        prefix, power = _PREFIXES.get(letter, ("", 0))
        spellings = [letter + symbol for symbol in symbols.split()]
        spellings += [prefix + word + plural for word in words.split() for plural in ("", "s")]
        names |= dict.fromkeys(spellings, unit._replace(size=unit.size * Fraction(10) ** power))
    return names


_DAY = 86_400
_YEAR = Fraction(DAYS_IN_YEAR) * _DAY
_INCH = Fraction("0.0254")
_YEARS = {
    **_named(_unit(_YEAR, s=1), "a y yr yrs", "year annum", "kMG"),
    **_named(_unit(_YEAR / 12, s=1), "mo mos mon", "month mth"),
    **_named(_unit(_YEAR * 10, s=1), "", "decade"),
    **_named(_unit(_YEAR * 100, s=1), "century centuries"),
    **_named(_unit(_YEAR * 1000, s=1), "millennium millennia"),
}
_MOLAR = _named(_unit(1000, mol=1, m=-3), "M", "molar", "munp")
_NAMES = {
    **_named(_unit(1, s=1), "s sec secs", "second", "mun"),
    **_named(_unit(60, s=1), "", "min minute"),
    **_named(_unit(3600, s=1), "h", "hr hour"),
    **_named(_unit(_DAY, s=1), "d", "dy day"),
    **_named(_unit(7 * _DAY, s=1), "", "wk week"),
    **_named(_unit(365 * _DAY, s=1), "noleap"),
    **_YEARS,
    **_named(_unit(1, m=1), "m", "metre meter", "kdcmun"),
    **_named(_unit("1e-6", m=1), "", "micron"),
    **_named(_unit(_INCH / 1000, m=1), "thou", "mil"),  # as geomembranes are sold
    **_named(_unit(_INCH, m=1), "in inch inches"),
    **_named(_unit(12 * _INCH, m=1), "ft foot feet"),
    **_named(_unit(36 * _INCH, m=1), "yd", "yard"),
    **_named(_unit(63_360 * _INCH, m=1), "mi", "mile"),
    **_named(_unit(10_000, m=2), "ha", "hectare"),
    **_named(_unit(43_560 * (12 * _INCH) ** 2, m=2), "", "acre"),
    **_named(_unit("1e-3", m=3), "L l", "litre liter", "kdcmu"),
    **_named(_unit("1e-6", m=3), "cc"),
    **_named(_unit(231 * _INCH**3, m=3), "gal", "gallon"),
    **_named(_unit("1e-3", kg=1), "g", "gram", "kmunpf"),
    **_named(_unit("1e-9", kg=1), "mcg"),
    **_named(_unit(1, kg=1), "kgw"),
    **_named(_unit(1000, kg=1), "", "tonne megagram"),
    **_named(_unit("0.45359237", kg=1), "", "lb pound"),
    **_named(_unit(1, mol=1), "mol mols mole moles", "mole", "kcmunpf"),
    **_named(_unit(1, eq=1), "eq", "equivalent", "mun"),
    **_named(_unit(1, Bq=1), "Bq", "becquerel", "TGMkmu"),
    **_named(_unit("3.7e10", Bq=1), "Ci", "curie", "munpf"),
    **_MOLAR,
    **_named(_unit(1, mol=1, kg=-1), "", "molal", "mun"),
    **_named(_unit("1e-3", kg=1, m=-3), "ppm"),  # in water, as laboratories mean them
    **_named(_unit("1e-6", kg=1, m=-3), "ppb"),
    **_named(_unit(1, rad=1), "rad", "radian"),
    **_named(_unit(math.tau / 360, rad=1), "deg", "degree"),
    **_named(_unit(math.tau, rad=1), "rev", "cycle revolution turn"),
    **_named(_unit(math.tau, rad=1, s=-1), "Hz", "hertz", "kmu"),
    **_named(_unit(Fraction(math.tau) / 60, rad=1, s=-1), "rpm"),
}
# Any letter case will do, but for the names in which it carries the meaning.
_ANY_CASE = {
    name.lower(): unit for name, unit in _NAMES.items() if not re.fullmatch(r"[MGT].*|.M|mBq", name)
}
# Capitals that may mean either prefix. Nobody means megagrams per litre.
_MILLI_OR_MEGA = re.compile(r"\b(?:M[ms]|Mg(?! ?(?:/|per)? ?(?:[md]?[Ll]|kg)))\b|^ML\b")
# Only for solids is Mg a megagram, as in a bulk density of 1.6 Mg/m3.
_OF_SOLIDS = _NAMES | _named(_unit(1000, kg=1), "Mg MG t")

# A unit of each dimension that a kind of quantity may have.
_EXAMPLES = {
    "length": ("m",),
    "time": ("s",),
    "concentration": tuple(f"{top}/{v}" for top in ("g", "mol", "eq", "Bq") for v in ("L", "kg")),
    "mass": ("g/m2", "mol/m2", "eq/m2", "Bq/m2"),
    "mass flux": ("g/m2/s", "mol/m2/s", "eq/m2/s", "Bq/m2/s"),
}
# Labels that stand for any unit, or for none.
_PLACEHOLDER = re.compile(r"-*|1|[LTC]|M ?/ ?L\^?3|M ?L\^?-3")
_LONGEST = 60
_TYPESET = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}·\N{DOT OPERATOR}\N{GREEK SMALL LETTER MU}", "--**u"
)
_FACTOR = re.compile(r"([A-Za-z]+)(?:\^?(-?[1-9]))?")
AMOUNT = r"(?:[kmunpf]|mc|milli|micro|nano|pico)?(?:g|grams?|mol|moles?|eq|Bq|Ci)"
# As in ugL, mg_L, mg.L.1 and mol_per_m3, from headers that can hold no slash.
_WITHOUT_SLASH = re.compile(
    rf"({AMOUNT})(?:[ _.-]?per)?[ _.-]?([md]?L|kgw?|[dc]?m3|lit(?:re|er))(?:\^?[_.-]1)?", re.I
)
# What the mass is counted as: "mg/L as N", "mg N/L", "mg-N/L" or "mg/L NO3".
_FORMULA = r"([NPSC]|[A-Z][A-Za-z]{0,3}[OH]\d(?:-[NPS])?)"
BASIS = re.compile(
    r"(?:[ _,]+|(?<=\())(?:as|AS)[ _]([^\s_\[\]()/]+)(?![^\s_\[\]()])"
    rf"|(?<=g)[ _-]?{_FORMULA}(?=[/_ ][Ll])|(?<=[/_ g][Ll])[ _-]{_FORMULA}(?![^\W_])"
)


def is_placeholder(label: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(typed(label)))


def typed(text: str) -> str:
    """With superscripts, µ and the like as a plain keyboard has them."""
    return unicodedata.normalize("NFKC", text).translate(_TYPESET).strip()


@lru_cache(maxsize=4096)
def is_unit_of(label: str, kind: str) -> bool:
    """`kind` is "length", "time", "concentration", "mass flux", or "mass" for a mass per area."""
    return bool(_of_kind(label, kind))


def are_one_unit(labels: Sequence[str], kind: str) -> bool:
    """Whether they differ only in spelling, as "day" and "days" do."""
    meanings = {(_basis(one), next(iter(_of_kind(one, kind)), one.lower())) for one in labels}
    return len(meanings) <= 1


def is_in_years(label: str) -> bool:
    """Whether a unit of time depends on the length of the year, as months and ka do."""
    return any(unit in _YEARS.values() for unit in _of_kind(label, "time"))


def conversion(given: str, wanted: str, kind: str) -> float | None:
    """What turns numbers in the `given` unit into the `wanted` one; None if either is left open."""
    if is_placeholder(given) or is_placeholder(wanted):
        return None
    sources, targets = _of_kind(given, kind), _of_kind(wanted, kind)
    if not (sources or targets) and typed(given).lower() == typed(wanted).lower():
        return 1.0
    factor = _ratio(sources, targets) if _basis(given) in ("", _basis(wanted)) else None
    if factor is None:
        fault = "" if sources else f" is not a known unit of {kind}, and"
        raise InputError(f"{shown(given)}{fault} cannot be converted to {wanted}")
    return float(factor)


def require_one_unit(given: str, seen: dict[str, str], kind: str) -> None:
    """For a case that states no unit of this kind. `seen` keeps the first of each kind."""
    if not is_placeholder(given) and not are_one_unit([seen.setdefault(kind, given), given], kind):
        raise InputError(
            f"the unit is {shown(given)} here and {shown(seen[kind])} elsewhere, "
            "and the case states none under [units]"
        )


@lru_cache
def exact_factor(
    given: str, labels: tuple[tuple[str, str, int], ...], is_angular: bool = False
) -> Fraction:
    """From the `given` unit to a product of powers, each as (label, its kind, power).

    A unit of solids has no kind. If it `is_angular`, the result is in radians.
    """
    of_solids = not any(kind for _, kind, _ in labels)
    sources = list(_readings(given, _OF_SOLIDS if of_solids else _NAMES))
    if not sources:
        raise InputError(f"{shown(given)} is not a known unit")
    if _basis(given) not in ("", *(_basis(label) for label, _, _ in labels)):
        raise InputError(f"the unit {given} cannot be converted to {spelt(labels)}")
    factors = [
        [(unit, power) for unit in (_of_kind(label, kind) if kind else _readings(label))]
        for label, kind, power in labels
    ]
    factors.append([(_NAMES["rad"], power) for power in range(1 + is_angular)])
    factor = _ratio(sources, [_product(choice) for choice in product(*factors)])
    if factor is None:
        raise InputError(
            f"{given} has the wrong dimension: it cannot be converted to {spelt(labels)}"
        )
    return factor


def spelt(labels: tuple[tuple[str, str, int], ...]) -> str:
    """Such as "m2/d" or "(mg/L) m/d"."""
    above, below = [], []
    for label, _, power in labels:
        name = label if label.isalpha() or len(labels) == power == 1 else f"({label})"
        factor = name if abs(power) == 1 else f"{name}{abs(power)}"
        if power > 0:
            above.append(factor)
        else:
            below.append(factor)
    return "/".join([" ".join(above) or "1", *below]) if labels else "a pure number"


def _ratio(sources: list[Unit], targets: list[Unit]) -> Fraction | None:
    """That of the first two readings with one dimension."""
    pairs = product(sources, targets)
    return next((one.size / other.size for one, other in pairs if one.powers == other.powers), None)


def _basis(label: str) -> str:
    match = BASIS.search(typed(label[:_LONGEST]))
    return "".join(match.groups("")).lower() if match else ""


def _of_kind(label: str, kind: str) -> list[Unit]:
    return [unit for unit in _readings(label) if unit.powers in _dimensions(kind)]


@lru_cache
def _dimensions(kind: str) -> set[tuple[tuple[str, int], ...]]:
    return {next(_readings(example)).powers for example in _EXAMPLES[kind]}


def _readings(label: str, names: Mapping[str, Unit] = _NAMES) -> Iterator[Unit]:
    """What a label may mean. The readings differ in dimension, so the quantity settles it.

    "M/D" is a velocity, "ppm" may be mg/kg, and "mg/L m" is (mg/L) m unlike "g/m2 d".
    """
    if len(label) > _LONGEST:
        return
    text = BASIS.sub("", typed(label)).replace("**", "^")
    text = re.sub(r"^(?:Mg|t)(?=[/ ]ha)", "tonne", text)
    if match := _WITHOUT_SLASH.fullmatch(text):
        text = f"{match[1]}/{match[2]}"
    if any(name not in names for name in _MILLI_OR_MEGA.findall(text)):
        return
    spellings = [text, *([text.lower()] if text.isupper() else [])]
    spellings.append(re.sub("(?i)ppb", "ug/kg", re.sub("(?i)ppm", "mg/kg", text)))
    if "/(" not in text.replace(" ", ""):
        spellings.append(re.sub(r"/ ?(\w+)\)?[ *]+([A-Za-z]+)\b", r"/\1/\2-1", text))
    for spelling in dict.fromkeys(spellings):
        if unit := _parse(spelling, names):
            yield unit


def _parse(text: str, names: Mapping[str, Unit]) -> Unit | None:
    if re.search(r"/\s*\([^)]*/", text):  # from left to right, a/(b/c) would be a/b/c
        return None
    groups = re.split(r"(?i)/|\bper\b", text)
    factors = []
    for below_the_line, group in enumerate(groups):
        if not below_the_line and len(groups) > 1 and group.strip() in ("", "1"):
            continue
        for factor in re.split(r"[\s*.]+", group.strip(" ()")):
            match = _FACTOR.fullmatch(factor)
            if not match or not (unit := names.get(match[1]) or _ANY_CASE.get(match[1].lower())):
                return None
            factors.append((unit, int(match[2] or 1) * (-1 if below_the_line else 1)))
    return _product(factors)
