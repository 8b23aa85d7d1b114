"""The tables of a verification: the errors of each species, and those by position or time."""

import numpy as np

from ..records import Column, Row, Table
from ..verdicts import NOT_TESTED
from .causes.comparison import root_mean_square
from .graded_result import GradedResult

_NORM = (
    "the largest and the root-mean-square absolute error of each species, "
    "over the file's own points and times"
)
_NAMES = (Column("file", "file"), Column("species", "species"))
_ERRORS = (Column("max_error", "max error", ".3e"), Column("rms_error", "RMS error", ".3e"))
_COLUMNS = (
    *_NAMES,
    Column("values", "values"),
    *_ERRORS,
    Column("relative_error", "max / peak", ".1e"),
    Column("t", "worst at t", ".6g"),
    Column("x", "worst at x", ".6g"),
    Column("line", "line"),
    Column("spacing", "spacing", ".4g"),
    Column("order", "order", "+.2f"),
    Column("rms_order", "RMS order", "+.2f"),
    Column("verdict", "verdict"),
    Column("reason", "note"),
)
_PART_COLUMNS = (*_NAMES, Column("x", "x", ".6g"), Column("t", "t", ".6g"), *_ERRORS)
_MOST_PARTS = 12  # rows for one species: more would not be read at a glance


def error_tables(title: str, reference: str, rows: list[Row], parts: list[Row]) -> list[Table]:
    tables = [Table("errors", title, _NORM, reference, _COLUMNS, rows)]
    if parts:
        part_title = "By observation point, or by output time"
        tables.append(Table("parts", part_title, _NORM, reference, _PART_COLUMNS, parts))
    return tables


def species_rows(result: GradedResult) -> list[Row]:
    return [_species_row(result, index) for index in range(len(result.grades))]


def _species_row(result: GradedResult, index: int) -> Row:
    samples, grade = result.sites.samples[index], result.grades[index]
    with np.errstate(all="ignore"):
        errors = np.abs(samples.value - result.truths[index])
    errors[np.isnan(errors)] = np.inf
    worst = int(errors.argmax())
    reason = result.standard.note(grade)
    if count := result.not_finite[index]:
        verb = "is" if count == 1 else "are"
        reason = f"{count:,} of the values {verb} NaN or infinite"
    return {
        "file": result.name,
        "species": samples.species,
        "values": errors.size,
        "max_error": grade.error,
        "rms_error": root_mean_square(errors),
        "relative_error": grade.relative_error,
        "peak": grade.scale or None,
        "largest_true": grade.largest_true,
        "largest_change": grade.largest_change,
        "computed_error": grade.computed_error,
        "reference_error": grade.doubt,
        "t": float(samples.t[worst]),
        "x": float(samples.x[worst]),
        "line": int(samples.line[worst]) or None,
        "verdict": grade.verdict,
        "passed": result.passes(grade),
        "reason": reason,
        "cause": None,
        "causes": [],
    }


def absent_row(species: str, like: Row) -> Row:
    """The row of a species that no result holds, with the keys of another."""
    known = {"species": species, "values": 0, "verdict": NOT_TESTED, "passed": False}
    return dict.fromkeys(like) | known | {"reason": "no result holds it", "causes": []}


def part_rows(result: GradedResult) -> list[Row]:
    """The errors at each position or at each time, whichever are fewer, if they are only a few."""
    rows = []
    for samples, truth in zip(result.sites.samples, result.truths, strict=True):
        by_position = np.unique(samples.x).size <= np.unique(samples.t).size
        axis, coordinates = ("x", samples.x) if by_position else ("t", samples.t)
        places = np.unique(coordinates)
        if not 1 < places.size <= _MOST_PARTS:
            continue
        errors = np.abs(samples.value - truth)
        for place in places:
            there = errors[coordinates == place]
            row = {
                "file": result.name,
                "species": samples.species,
                axis: float(place),
                "max_error": float(there.max()),
                "rms_error": root_mean_square(there),
            }
            rows.append(row)
    return rows
