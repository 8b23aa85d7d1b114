"""The boundary conditions in the statement of a problem."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cases import Case, Impulse, Table, Term, Units
from cases.model.coefficients import Condition, Reservoir
from cases.model.fields import Array
from cases.model.signals import Signal

from . import equations
from .document import Block, Equations, Heading, Verbatim, Words, number, table

# By type: the words, and the equation. Its sign is - at the inlet and + at the outlet.
_CONDITIONS = {
    "concentration": ("The concentration is given (first type)", "c_j = g_j(t)"),
    "flux": ("The mass flux is given (third type)", "v c_j - D_j dc_j/dx = v g_j(t)"),
    "zero-gradient": ("The gradient is zero", "dc_j/dx = 0"),
    "robin": ("A Robin condition holds", "a_j c_j {sign} b_j dc_j/dx = g_j(t)"),
    "reservoir": (
        "A reservoir of well-mixed water has the column's concentration",
        "height dc_j/dt = g_j(t) - flushing_j c_j {sign} theta (v c_j - D_j dc_j/dx) "
        "+ height sum_k M_jk c_k",
    ),
}


def end_statement(case: Case, units: Units) -> Iterator[Block]:
    arrays = case.coefficients
    yield Heading("Inlet")
    yield from _end(case.inlet.type, arrays.inlet, 0.0, case.species, units)
    yield Heading("Outlet")
    if arrays.outlet is None:
        yield Words(
            f"{equations.UNBOUNDED} A code that needs an outlet should put it so far away that "
            "moving it changes nothing."
        )
    else:
        kind = case.outlet.type if case.outlet else "zero-gradient"
        yield from _end(kind, arrays.outlet, arrays.edges[-1], case.species, units)


def reaction_rows(species: Sequence[str], matrix: Array) -> list[tuple[str, str, float]]:
    """The product, the parent and the rate of each entry that is not zero."""
    return [(species[j], species[k], matrix[j, k]) for k, j in np.argwhere(matrix.T)]


def _end(
    kind: str, end: Condition, x: float, species: Sequence[str], units: Units
) -> Iterator[Block]:
    words, equation = _CONDITIONS[kind]
    yield Words(f"{words} at x = {number(x)}:")
    yield Equations([equation.format(sign="+" if x else "-")])
    if kind == "zero-gradient":
        return
    unit = units.concentration
    if kind == "robin":
        rows = zip(species, end.a, end.b, strict=True)
        yield table(["species", "a", f"b ({units.length})"], rows)
    if end.reservoir:
        yield from _reservoir(end.reservoir, species, units)
        unit += f" {units.length}/{units.time}"
    yield from _signals(end.signals, species, unit, units.time)


def _reservoir(reservoir: Reservoir, species: Sequence[str], units: Units) -> Iterator[Block]:
    reacts = reservoir.matrix.any()
    yield Words(
        "Its height is its volume per area of the column, flushing is the water drawn off besides "
        "what passes through the column, and g_j is the mass added per area and time. "
        + ("M is its own." if reacts else "Nothing reacts in it: M = 0.")
    )
    headings = ["species", f"height ({units.length})", f"flushing ({units.length}/{units.time})"]
    headings.append(f"c at t = 0 ({units.concentration})")
    heights = [reservoir.height] * len(species)
    yield table(headings, zip(species, heights, reservoir.flushing, reservoir.initial, strict=True))
    if reacts:
        headings = ["species j", "from species k", f"the reservoir's M (1/{units.time})"]
        yield table(headings, reaction_rows(species, reservoir.matrix))


def _signals(
    signals: Sequence[Signal], species: Sequence[str], unit: str, time_unit: str
) -> Iterator[Block]:
    rows: list[tuple[str, str, str]] = []
    tables: list[Table] = []
    for name, signal in zip(species, signals, strict=True):
        for part in signal or [Term(0.0)]:
            if isinstance(part, Table):
                tables.append(part)
                rows.append((name, f"table {len(tables)}", f"t > {number(part.times[0])}"))
            elif isinstance(part, Impulse):
                rows.append((name, f"{number(part.impulse)} δ({_since(part.start)})", "an impulse"))
            else:
                rows.append((name, _formula(part), _interval(part)))
    yield table(["species", f"g ({unit})", f"when (t in {time_unit})"], rows)
    if len(rows) > len(species):
        yield Words("A species' rows add up.")
    if any(when != "t > 0" for _, _, when in rows):
        yield Words("A row adds nothing at other times.")
    for count, part in enumerate(tables, 1):
        between = "is linear" if part.interpolation == "linear" else "keeps the earlier one's value"
        yield Verbatim(
            f"Table {count} {between} between two times, and keeps its last value after the last."
        )
        yield table([f"t ({time_unit})", f"g ({unit})"], zip(part.times, part.values, strict=True))


def _since(start: float) -> str:
    return f"t - {number(start)}" if start else "t"


def _formula(term: Term) -> str:
    elapsed = f"({_since(term.start)})" if term.start else "t"
    factors = [number(term.amplitude)]
    if term.power:
        factors.append(elapsed if term.power == 1 else f"{elapsed}^{term.power}")
    if term.decay:
        factors.append(f"exp({number(-term.decay)} * {elapsed})")
    if term.omega or term.phase:
        phase = f" {'-' if term.phase < 0 else '+'} {number(abs(term.phase))}" if term.phase else ""
        factors.append(f"cos({number(term.omega)} * {elapsed}{phase})")
    return " * ".join(factors)


def _interval(term: Term) -> str:
    if term.stop == math.inf:
        return f"t > {number(term.start)}"
    return f"{number(term.start)} < t ≤ {number(term.stop)}"
