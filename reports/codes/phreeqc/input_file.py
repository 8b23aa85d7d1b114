"""A case as a PHREEQC input file."""

import json
import math
from collections.abc import Iterator

import numpy as np

from cases import Case
from cases.model.fields import Array

from .chemistry import Water, contents, definitions, element, number, solution
from .column import TIE_BREAK, Column, conditions, mixing_runs, time_unit
from .periods import Period, periods

INPUT, OUTPUT, DRIVER = "column.pqi", "column.sel", "driver.py"

_LARGEST_MOLALITY = 1e-3  # dilute, yet far above PHREEQC's absolute tolerances


def heading(species: int) -> str:
    """Of a species' column in the selected output."""
    return f"c_{element(species)}"


def immobile_waters(case: Case) -> list[tuple[float, float, float] | None]:
    """By layer, the arguments of -stagnant: exchange, and mobile and immobile water content."""
    layers = case.coefficients
    found: list[tuple[float, float, float] | None] = [None] * len(case.layers)
    for layer, stores in enumerate(layers.stores):
        for store in stores:
            assert store.exchange is not None
            found[layer] = (store.exchange[0], layers.water_content[layer], store.capacity[0])
    return found


def input_text(case: Case, column: Column) -> str:
    run = periods(case, column)
    scale = _LARGEST_MOLALITY / _largest_input(case, run)
    waters = list(_waters(case, column, scale))
    lines = [*_preface(case, scale), "PRINT", "    -reset false", "    -status false"]
    lines += [*definitions(waters), "END"]
    for water in waters:
        lines += contents(water, waters)
    lines += _boundary_solutions(column, scale * run[0].boundary)
    lines += ["END", *_mixes(case, column), *_selected_output(case, scale)]
    lines += _transport(case, column)
    if 0 in case.times():
        lines += _profile(0.0)
    boundary = run[0].boundary
    for period in run:
        lines += ["PRINT", "    -selected_output false"]
        if (period.boundary != boundary).any():
            boundary = period.boundary
            lines += _boundary_solutions(column, scale * boundary)
        lines += ["TRANSPORT", f"    -time_step {number(period.step / time_unit(case))}"]
        lines += [f"    -shifts {period.shifts}", "END"]
        if period.output is not None:
            lines += _profile(period.output / time_unit(case))
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    """On one line of ASCII, and without the semicolon, which PHREEQC takes for a new line."""
    return json.dumps(text).replace(";", r"\u003b")


def _preface(case: Case, scale: float) -> Iterator[str]:
    yield f"# The plumebench case {_quoted(case.name)}: {_quoted(case.description)}"
    yield f"# Run it in PHREEQC 3 with phreeqc.dat, or with:  python {DRIVER} {INPUT}"
    yield f"# It writes {OUTPUT}, in the case's units."
    yield f"# A metre here stands for the case's unit of length, {_quoted(case.units.length)},"
    yield f"# and a second for {number(time_unit(case))} of its time, {_quoted(case.units.time)}."
    yield f"# A concentration of 1 is {number(scale)} mol/kgw."
    for species, name in enumerate(case.species):
        yield f"# {element(species)} is {_quoted(name)}."


def _largest_input(case: Case, run: list[Period]) -> float:
    layers = case.coefficients
    inputs = [layers.initial, layers.production * case.times().max()]
    inputs += [store.initial for store in layers.all_stores()]
    inputs += [period.boundary for period in run]
    return float(max(each.max() for each in inputs)) or 1.0


def _waters(case: Case, column: Column, scale: float) -> Iterator[Water]:
    layers, unit = case.coefficients, time_unit(case)
    for layer in range(len(case.layers)):
        cells = column.cells_of(layer)
        initial, production = scale * layers.initial[layer], scale * layers.production[layer]
        retardation = layers.retardation[layer] / unit
        yield Water(cells, retardation, layers.matrix[layer], initial, production)
        for store in layers.stores_in(layer):
            stagnant = range(_stagnant(column, cells.start), _stagnant(column, cells.stop))
            initial, production = scale * store.initial, np.zeros_like(production)
            yield Water(stagnant, store.retardation / unit, store.matrix, initial, production)


def _stagnant(column: Column, cell: int) -> int:
    return cell + column.cells + 1


def _boundary_solutions(column: Column, molalities: Array) -> Iterator[str]:
    yield from solution("0", molalities[0])
    yield from solution(str(column.cells + 1), molalities[1])


def _has_mixes(case: Case) -> bool:
    """-stagnant takes one set of numbers for the whole column, so layers need MIX."""
    return len(set(immobile_waters(case))) > 1


def _mixes(case: Case, column: Column) -> Iterator[str]:
    """The exact exchange between two well-mixed waters in one mixing run, as -stagnant has it."""
    if not _has_mixes(case):
        return
    assert column.step is not None
    runs = mixing_runs(case, column, column.step)
    duration = column.step / time_unit(case) / runs
    yield f"# Exchange with immobile water. The shares are for {runs} mixing runs in a shift."
    for layer, water in enumerate(immobile_waters(case)):
        if water is None:
            continue
        exchange, mobile, immobile = water
        approach = -math.expm1(-exchange * (1 / mobile + 1 / immobile) * duration)
        for cell in column.cells_of(layer):
            stagnant = _stagnant(column, cell)
            for own, other, content in ((cell, stagnant, immobile), (stagnant, cell, mobile)):
                share = approach * content / (mobile + immobile)
                yield f"MIX {own}; {own} {number(1 - share)}; {other} {number(share)}"
    yield from ("USE mix none", "END")


def _selected_output(case: Case, scale: float) -> Iterator[str]:
    indices = range(len(case.species))
    yield from ("SELECTED_OUTPUT", f"    -file {OUTPUT}", "    -reset false")
    yield from ("    -high_precision true", "    -state true", "    -solution true")
    yield from ("USER_PUNCH", f"    -headings t x {' '.join(map(heading, indices))}")
    yield f"    10 PUNCH TOTAL_TIME * {number(time_unit(case))}, DIST"
    for species in indices:
        yield f'    {10 * (species + 2)} PUNCH TOT("{element(species)}") / {number(scale)}'
    yield from ("PRINT", "    -selected_output false")


def _transport(case: Case, column: Column) -> Iterator[str]:
    """The settings that every later TRANSPORT keeps."""
    layers = case.coefficients

    def by_cell(values: Array) -> str:
        pairs = zip(column.counts, values, strict=True)
        return " ".join(f"{count}*{number(value)}" for count, value in pairs)

    yield from ("TRANSPORT", f"    -cells {column.cells}", "    -shifts 0")
    yield f"    -lengths {by_cell(column.lengths)}"
    yield f"    -boundary_conditions {' '.join(conditions(case))}"
    if column.step is None:
        yield from ("    -flow_direction diffusion_only", f"    -dispersivities {column.cells}*0")
        yield f"    -diffusion_coefficient {number(layers.dispersion[0, 0])}"
    else:
        dispersivities = (1 + TIE_BREAK) * layers.dispersion[:, 0] / np.abs(layers.velocity)
        yield f"    -flow_direction {'forward' if layers.velocity[0] > 0 else 'back'}"
        yield f"    -dispersivities {by_cell(dispersivities)}"
        yield "    -diffusion_coefficient 0  # the dispersivities hold all of D"
    if _has_mixes(case):
        yield "    -stagnant 1"
    elif water := immobile_waters(case)[0]:
        yield f"    -stagnant 1 {' '.join(map(number, water))}"
    yield from (f"    -punch_cells 1-{column.graded_cells}", "END")


def _profile(time: float) -> Iterator[str]:
    """TRANSPORT prints the state that it starts from, so with no shifts it prints just that."""
    yield from ("PRINT", "    -selected_output true")
    yield from ("TRANSPORT", f"    -initial_time {number(time)}", "    -shifts 0", "END")
