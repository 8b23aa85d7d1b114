"""`arrival_time` and `peak`: their arguments, checked and in the case's units."""

import math
import os
import warnings

from cases import AccuracyWarning, Case, InputError, load
from cases.errors import located, unknown
from cases.model import fields
from cases.model.dimensions import CONCENTRATION, LENGTH, TIME, VELOCITY, in_case_units
from cases.model.quantities import checked_quantity

from .arrival import first_arrival
from .curve import Curve
from .peak import Peak, highest
from .search import Search

_DIMENSIONS = {"rate": CONCENTRATION.times(VELOCITY), "mass": CONCENTRATION.times(LENGTH)}


def arrival_time(
    case: Case | str | os.PathLike[str],
    species: str | None = None,
    *,
    x: float | str,
    level: float | str,
    quantity: str = "resident",
    until: float | str | None = None,
) -> float:
    """The first time at which a species is at or above a level at x, or inf if it never is.

    With `until`, inf means not by then. A level that equals the steady state is never reached.
    `species` may be left out if the case has only one. `x`, `level` and `until` may have units.

    A level that the curve touches, within its error, gives that time and an AccuracyWarning. A
    question that the evidence does not settle is an InputError, which gives the cause.
    """
    case = case if isinstance(case, Case) else load(case)
    level = checked_level(case, level, quantity)
    search = search_at(case, species, x, quantity, until)
    with located(place(case, search)):
        time, doubt = first_arrival(search, level)
    if doubt:
        warnings.warn(AccuracyWarning(f"{place(case, search)}: {doubt}"), stacklevel=2)
    return time


def peak(
    case: Case | str | os.PathLike[str],
    species: str | None = None,
    *,
    x: float | str,
    quantity: str = "resident",
    until: float | str | None = None,
) -> Peak:
    """The highest value of a species at x, as the named tuple (concentration, time).

    The time is inf if the value is only approached, as a steady state is. The concentration is inf
    if it has no bound. The arguments are those of `arrival_time`.
    """
    case = case if isinstance(case, Case) else load(case)
    search = search_at(case, species, x, quantity, until)
    with located(place(case, search)):
        return highest(search)


def search_at(
    case: Case, species: str | None, x: float | str, quantity: str, until: float | str | None
) -> Search:
    if species is None and len(case.species) > 1:
        raise InputError(f"species: the case has several, so name one of {', '.join(case.species)}")
    if species is not None and fields.text("species", species) not in case.species:
        raise unknown("species", species, case.species)
    checked_quantity(case.coefficients, quantity)
    x = fields.finite("x", in_case_units("x", x, LENGTH, case.units))
    until = in_case_units("until", math.inf if until is None else until, TIME, case.units)
    inside = case.coefficients.positions(case.positions(x))[0]  # the length as typed may lie beyond
    curve = Curve(case.coefficients, species or case.species[0], inside, quantity)
    if curve.holds_an_impulse:
        raise InputError(
            f"x must be inside the column, since quantity {quantity!r} has no finite value where "
            f"an impulse enters; got {x:g}"
        )
    return Search(curve, fields.positive_or_infinite("until", until))


def checked_level(case: Case, level: float | str, quantity: str) -> float:
    dimension = _DIMENSIONS.get(fields.text("quantity", quantity), CONCENTRATION)
    return fields.positive("level", in_case_units("level", level, dimension, case.units))


def place(case: Case, search: Search) -> str:
    curve = search.curve
    return f"{case.name}: {curve.model.species[curve.index]} at x = {curve.x:g}"
