"""Grades results against the reference, evaluated where and when they were given."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import fields as dataclass_fields
from itertools import compress
from os import PathLike
from typing import Any

import numpy as np

from cases import Case, InputError, InputWarning
from cases.errors import located, unknown
from cases.model import fields
from cases.model.request import QUANTITIES

from ..records import Check, Column, Row, Study, Table, check_of
from ..standard import Grade, Standard
from ..verdicts import FAIL, NOT_ASKED, NOT_TESTED, PASS, overall
from ..work import CaseLike, as_case
from .causes import explain, root_mean_square
from .cells import cell_edges
from .orders import add_orders, spacings_of
from .overlays import overlays
from .records import Reading, Samples
from .refining import graded
from .sampling import Expected, Sites
from .sources import load_samples

_COLUMNS = (
    Column("file", "file"),
    Column("species", "species"),
    Column("values", "values"),
    Column("max_error", "max error", ".3e"),
    Column("rms_error", "RMS error", ".3e"),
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
_PART_COLUMNS = (*_COLUMNS[:2], Column("x", "x", ".6g"), Column("t", "t", ".6g"), *_COLUMNS[3:5])
_MOST_PARTS = 12
_LEAST_OWN_PEAK = 1e-6  # of the peak, for a species' own where no verdict is asked for


@dataclass(frozen=True, eq=False)
class _File:
    """One result beside its reference, with a grade for each of its species."""

    name: str
    sites: Sites
    expected: Expected
    grades: list[Grade]

    @property
    def verdict(self) -> str:
        return overall(grade.verdict for grade in self.grades)


def verify(
    case: CaseLike,
    *results: Any,
    tolerance: float = 1e-3,
    quantity: str = "resident",
    cell_averages: bool = False,
    cell_width: float | None = None,
    spacings: Sequence[float] | None = None,
    per_species: bool = False,
    peak: float | None = None,
    diagnose: bool = True,
    **reading: Any,
) -> Study:
    """Grade each of `results`: a file, a Solution, (x, t, concentration), or an array at the case's own output.

    `tolerance` is a fraction of `peak`. By default that is the largest true value among those
    graded, or with `per_species` each species' own. Further keywords say how files are read; they
    are the options of `plumebench verify`.
    """
    case = as_case(case)
    standard = Standard(fields.positive("tolerance", tolerance), peak, per_species)
    quantity = fields.choice("quantity", quantity, QUANTITIES)
    cell_width = None if cell_width is None else fields.positive("cell_width", cell_width)
    valid = [slot.name for slot in dataclass_fields(Reading)]
    for key in reading.keys() - valid:
        raise unknown("option", key, valid)
    if not results or (spacings is not None and len(spacings) != len(results)):
        raise InputError(
            "give one result or more to verify, and one spacing for each if you give any"
        )
    names = [
        str(result) if isinstance(result, str | PathLike) else f"result {n}"
        for n, result in enumerate(results, 1)
    ]
    loaded = [
        load_samples(case, result, name, Reading(**reading))
        for result, name in zip(results, names, strict=True)
    ]

    groups, details, checks, charts, accuracy = [], [], [], [], 0.0
    for name, samples in zip(names, loaded, strict=True):
        with located(name):
            sites = _sites(case, samples, cell_averages or cell_width is not None, cell_width)
            expected, grades = graded(case, sites, quantity, standard, for_order=len(results) > 1)
        file = _File(name, sites, expected, grades)
        rows = _rows(file, standard)
        diagnosis = _diagnosis(case, file, quantity, rows) if diagnose else ""
        _warn_of_initial_state(file, standard)
        checks.append(_check(file, standard, rows, diagnosis))
        groups.append(rows)
        details += _breakdown(name, sites, expected)
        charts += overlays(case, name, sites, expected.values, quantity)
        accuracy = max(accuracy, *(grade.doubt / grade.unit for grade in grades))
    if len(groups) > 1:
        if spacings is None:
            add_orders(groups, loaded, spacings_of(loaded))
        else:
            add_orders(groups, loaded, fields.each("spacings", list(spacings), fields.positive))
    kind = "cell averages" if cell_averages or cell_width else "point values"
    norm = "the largest and the root-mean-square absolute error of each species, over the file's own points and times"
    reference = (
        f"{kind} of the semi-analytical solution ({quantity}), good to {accuracy:.0e} of the peak"
    )
    table = Table(
        "errors",
        f"Verification against {case.name}",
        norm,
        reference,
        _COLUMNS,
        [row for rows in groups for row in rows],
    )
    parts = Table(
        "parts", "By observation point, or by output time", norm, reference, _PART_COLUMNS, details
    )
    return Study("verify", "Verification", [table, parts] if details else [table], checks, charts)


def _sites(case: Case, samples: list[Samples], averages: bool, width: float | None) -> Sites:
    edges = [cell_edges(case, part, width) if averages else (part.x, part.x) for part in samples]
    species = np.concatenate(
        [np.full(part.t.size, case.species.index(part.species)) for part in samples]
    )
    return Sites(samples, species, *(np.concatenate(side) for side in zip(*edges, strict=True)))


def _rows(file: _File, standard: Standard) -> list[Row]:
    rows, truths = [], file.sites.split(file.expected.values)
    for samples, truth, grade in zip(file.sites.samples, truths, file.grades, strict=True):
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(np.abs(samples.value - truth), nan=np.inf, posinf=np.inf)
        worst = int(errors.argmax())
        reason = standard.note(grade)
        if broken := int((~np.isfinite(samples.value)).sum()):
            reason = f"{broken:,} of the values {'is' if broken == 1 else 'are'} NaN or infinite"
        rows.append(
            {
                "file": file.name,
                "species": samples.species,
                "values": errors.size,
                "max_error": grade.error,
                "rms_error": root_mean_square(errors),
                "relative_error": grade.relative_error,
                "peak": grade.scale or None,
                "largest_true": grade.largest_true,
                "reference_error": grade.doubt,
                "t": float(samples.t[worst]),
                "x": float(samples.x[worst]),
                "line": int(samples.line[worst]) or None,
                "verdict": grade.verdict,
                "passed": _passed(file, grade, standard),
                "reason": reason,
                "cause": None,
            }
        )
    return rows


def _passed(file: _File, grade: Grade, standard: Standard) -> bool:
    """Where no verdict is asked for, only values that are absurd for the case's input do not pass."""
    if standard.asks_for_verdict:
        return grade.verdict != FAIL and file.verdict != NOT_TESTED
    peak = standard.peak or file.expected.source_peak
    if standard.per_species:
        peak = max(grade.largest_true, _LEAST_OWN_PEAK * peak)
    allowed = standard.tolerance * (peak or 1.0)
    return grade.error <= allowed and grade.doubt <= allowed


def _breakdown(name: str, sites: Sites, expected: Expected) -> list[Row]:
    """The errors at each position if there are only a few, or else at each time."""
    rows = []
    for samples, truth in zip(sites.samples, sites.split(expected.values), strict=True):
        axis = min("xt", key=lambda key: np.unique(getattr(samples, key)).size)
        places = np.unique(getattr(samples, axis))
        for place in places if 1 < places.size <= _MOST_PARTS else ():
            errors = np.abs(samples.value - truth)[getattr(samples, axis) == place]
            sizes = {"max_error": float(errors.max()), "rms_error": root_mean_square(errors)}
            rows.append({"file": name, "species": samples.species, axis: float(place), **sizes})
    return rows


def _check(file: _File, standard: Standard, rows: list[Row], diagnosis: str) -> Check:
    passed = all(row["passed"] for row in rows)
    if broken := _broken(file):
        detail = "; ".join(f"{rows[index]['species']}: {rows[index]['reason']}" for index in broken)
        return check_of(file.name, FAIL, detail)
    worst = max(file.grades, key=lambda grade: (grade.verdict == FAIL, grade.relative_error))
    if worst.scale:
        size = f"{worst.relative_error:.2e} of the peak ({worst.scale:.3g})"
    else:
        size = f"{worst.error:.2e}, where the true values are about zero"
    detail = (
        f"the largest error is {size}, against a tolerance of {standard.tolerance:g}{diagnosis}"
    )
    if not standard.asks_for_verdict:
        return Check(file.name, passed, f"{detail}; {NOT_ASKED}", tested=not passed)
    if untested := standard.untested([row["species"] for row in rows], file.grades):
        detail += f". Not tested: {untested}"
    return check_of(file.name, file.verdict, detail)


def _broken(file: _File) -> list[int]:
    """The species that have values which are not finite."""
    finite = [np.isfinite(samples.value).all() for samples in file.sites.samples]
    return [index for index, whole in enumerate(finite) if not whole]


def _diagnosis(case: Case, file: _File, quantity: str, rows: list[Row]) -> str:
    """Why a file is off, in words. A cause that is found is also put in the rows."""
    untested = [grade.verdict == NOT_TESTED and grade.reason != NOT_ASKED for grade in file.grades]
    failing = [not (row["passed"] or left) for row, left in zip(rows, untested, strict=True)]
    if not any(failing) or _broken(file):
        return ""
    sites, residual = file.sites, file.sites.observed - file.expected.values
    # What explains the error of a species that passes says nothing of a fainter one that fails.
    if not failing[int(np.argmax([grade.error for grade in file.grades]))]:
        residual = np.concatenate(list(compress(sites.split(residual), failing)))
        sites = sites.of_species(failing)
    if cause := explain(case, sites, quantity, root_mean_square(residual)):
        text = f". Likely cause, {cause.name}: {cause.description}"
        text += f"; the largest error is then {cause.remaining:.2e}"
        for row in rows:
            row |= {
                "cause": cause.name,
                "explanation": cause.description,
                "remaining_error": cause.remaining,
            }
            row |= {"extra_dispersion": cause.fitted} if cause.fitted else {}
    else:
        text = ". None of the usual causes explains it"
    if max(compress(rows, failing), key=lambda row: row["relative_error"])["t"] == 0:
        text += ". The worst value is at t = 0, where the reference is the initial state; --t-min leaves it out"
    return text


def _warn_of_initial_state(file: _File, standard: Standard) -> None:
    """The initial state is given to a code, so a pass that rests on it alone shows little."""
    if file.verdict != PASS:
        return
    later = np.abs(file.expected.values) * (file.sites.t > 0)
    for truth, grade in zip(file.sites.split(later), file.grades, strict=True):
        if grade.verdict == PASS and truth.max() > standard.tolerance * grade.scale:
            return
    message = "zeros after t = 0 would have passed; grade later times alone, with --t-min"
    warnings.warn(f"{file.name}: {message}", InputWarning, stacklevel=3)
