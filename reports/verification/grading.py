"""Grades results against the reference, evaluated where and when they were given."""

import math
from collections.abc import Sequence
from dataclasses import fields as dataclass_fields
from itertools import pairwise
from os import PathLike
from typing import Any

import numpy as np

from cases import Case, InputError, fields
from cases.errors import located, unknown
from cases.fields import Array
from cases.request import QUANTITIES

from ..output.tables import render
from ..records import Check, Column, Row, Study, Table
from ..work import CaseLike, as_case
from .causes import explain, root_mean_square
from .cells import cell_edges
from .overlays import overlays
from .records import Reading, Samples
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
    Column("passed", "passed"),
    Column("reason", "note"),
)
_PART_COLUMNS = (*_COLUMNS[:2], Column("x", "x", ".6g"), Column("t", "t", ".6g"), *_COLUMNS[3:5])
_MOST_PARTS = 12


def verify(
    case: CaseLike,
    *results: Any,
    tolerance: float = 1e-3,
    quantity: str = "resident",
    cell_averages: bool = False,
    cell_width: float | None = None,
    spacings: Sequence[float] | None = None,
    per_species: bool = False,
    diagnose: bool = True,
    **reading: Any,
) -> Study:
    """Grade each of `results`: a file, a Solution, (x, t, concentration), or an array at the case's own output.

    `tolerance` is a fraction of the reference's peak, or with `per_species` of each species' own. Further keywords say
    how files are read; they are the options of `plumebench verify`.
    """
    case = as_case(case)
    tolerance, quantity = fields.positive("tolerance", tolerance), fields.choice("quantity", quantity, QUANTITIES)
    cell_width = None if cell_width is None else fields.positive("cell_width", cell_width)
    valid = [slot.name for slot in dataclass_fields(Reading)]
    for key in reading.keys() - valid:
        raise unknown("option", key, valid)
    if not results or (spacings is not None and len(spacings) != len(results)):
        raise InputError("give one result or more to verify, and one spacing for each if you give any")
    names = [
        str(result) if isinstance(result, str | PathLike) else f"result {n}" for n, result in enumerate(results, 1)
    ]
    loaded = [load_samples(case, result, name, Reading(**reading)) for result, name in zip(results, names, strict=True)]

    groups, details, checks, charts, accuracy = [], [], [], [], 0.0
    for name, samples in zip(names, loaded, strict=True):
        with located(name):
            sites = _sites(case, samples, cell_averages or cell_width is not None, cell_width)
            expected = sites.expected(case, quantity)
        rows = _rows(name, sites, expected, tolerance, per_species)
        checks.append(_verdict(case, sites, expected, rows, tolerance, quantity, diagnose))
        groups.append(rows)
        details += _breakdown(name, sites, expected)
        charts += overlays(case, name, sites, expected.values, quantity)
        accuracy = max(accuracy, float(expected.error.max()) / (expected.peak or 1.0))
    if len(groups) > 1:
        _add_orders(
            groups, _spacings(loaded) if spacings is None else fields.each("spacings", list(spacings), fields.positive)
        )
    kind = "cell averages" if cell_averages or cell_width else "point values"
    norm = "the largest and the root-mean-square absolute error of each species, over the file's own points and times"
    reference = f"{kind} of the semi-analytical solution ({quantity}), good to {accuracy:.0e} of the peak"
    table = Table(
        "errors",
        f"Verification against {case.name}",
        norm,
        reference,
        _COLUMNS,
        [row for rows in groups for row in rows],
    )
    parts = Table("parts", "By observation point, or by output time", norm, reference, _PART_COLUMNS, details)
    return Study("verify", "Verification", [table, parts] if details else [table], checks, charts)


def assert_verified(case: CaseLike, *results: Any, order: float | None = None, **options: Any) -> Study:
    """`verify` for a test suite: raises AssertionError, with the table and the likely cause, unless all is well.

    With `order`, the results are a refinement: the finest must pass, at no less than that order minus 0.2.
    """
    __tracebackhide__ = True
    study = verify(case, *results, **options)
    passed, remark = study.passed, ""
    if order is not None:
        if any(row.get("spacing") is None for row in study.rows):
            raise InputError("order needs two results or more, at different spacings")
        finest = [row for row in study.rows if row["spacing"] == min(row["spacing"] for row in study.rows)]
        observed = max(finest, key=lambda row: row["max_error"])["order"]
        passed = all(row["passed"] for row in finest) and observed is not None and observed >= order - 0.2
        remark = (
            f"The observed order is {observed if observed is None else round(observed, 2)}; {order:g} is expected.\n"
        )
    if not passed:
        raise AssertionError(f"\n{render(study)}{remark}")
    return study


def _sites(case: Case, samples: list[Samples], averages: bool, width: float | None) -> Sites:
    edges = [cell_edges(case, part, width) if averages else (part.x, part.x) for part in samples]
    species = np.concatenate([np.full(part.t.size, case.species.index(part.species)) for part in samples])
    return Sites(samples, species, *(np.concatenate(side) for side in zip(*edges, strict=True)))


def _rows(name: str, sites: Sites, expected: Expected, tolerance: float, per_species: bool) -> list[Row]:
    rows = []
    for samples, truth, doubt in zip(
        sites.samples, sites.split(expected.values), sites.split(expected.error), strict=True
    ):
        errors = np.nan_to_num(np.abs(samples.value - truth), nan=np.inf, posinf=np.inf)
        worst = int(errors.argmax())
        # A species that is nothing but the reference's own rounding has no peak of its own.
        peak = (max(float(np.abs(truth).max()), 1e-6 * expected.peak) if per_species else expected.peak) or 1.0
        reason = ""
        if broken := int((~np.isfinite(samples.value)).sum()):
            reason = f"{broken:,} of the values {'is' if broken == 1 else 'are'} NaN or infinite"
        elif not doubt.max() <= tolerance * peak:
            reason = f"the reference is only good to {doubt.max() / peak:.0e} of the peak here"
        rows.append(
            {
                "file": name,
                "species": samples.species,
                "values": errors.size,
                "max_error": float(errors[worst]),
                "rms_error": root_mean_square(errors),
                "relative_error": float(errors[worst]) / peak,
                "t": float(samples.t[worst]),
                "x": float(samples.x[worst]),
                "line": int(samples.line[worst]) or None,
                "passed": bool(errors[worst] <= tolerance * peak and not reason),
                "reason": reason,
                "cause": None,
            }
        )
    return rows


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


def _verdict(
    case: Case, sites: Sites, expected: Expected, rows: list[Row], tolerance: float, quantity: str, diagnose: bool
) -> Check:
    worst, passed = max(rows, key=lambda row: row["relative_error"]), all(row["passed"] for row in rows)
    if reasons := [f"{row['species']}: {row['reason']}" for row in rows if row["reason"]]:
        return Check(worst["file"], False, "; ".join(reasons))
    detail = f"the largest error is {worst['relative_error']:.2e} of the peak, against a tolerance of {tolerance:g}"
    if not passed and diagnose:
        cause = explain(case, sites, quantity, root_mean_square(sites.observed - expected.values))
        if cause:
            detail += (
                f". Likely cause, {cause.name}: {cause.description}; the largest error is then {cause.remaining:.2e}"
            )
            for row in rows:
                row |= {"cause": cause.name, "explanation": cause.description, "remaining_error": cause.remaining}
                row |= {"extra_dispersion": cause.fitted} if cause.fitted else {}
        else:
            detail += ". None of the usual causes explains it"
        if worst["t"] == 0:
            detail += ". The worst value is at t = 0, where the reference is the initial state; --t-min leaves it out"
    return Check(worst["file"], passed, detail)


def _spacings(loaded: list[list[Samples]]) -> Sequence[float | None]:
    """The mean distance between positions, if that tells the results apart; otherwise that between times."""

    def mean_gap(values: Array) -> float | None:
        distinct = np.unique(values[np.isfinite(values)])
        return float(np.diff(distinct).mean()) if distinct.size > 1 else None

    in_x = [samples[0].x[samples[0].t == samples[0].t[-1]] for samples in loaded]
    for axes in (in_x, [samples[0].t for samples in loaded]):
        gaps = [gap for gap in map(mean_gap, axes) if gap]
        # Grids of one problem cover the same stretch; a few observation points beside a profile do not.
        if (
            len(gaps) == len(axes)
            and max(gaps) > 1.01 * min(gaps)
            and np.ptp([np.ptp(a) for a in axes]) <= 2 * max(gaps)
        ):
            return gaps
    return [None] * len(loaded)


def _add_orders(groups: list[list[Row]], spacings: Sequence[float | None]) -> None:
    for rows, spacing in zip(groups, spacings, strict=True):
        for row in rows:
            row |= {"spacing": spacing, "order": None, "rms_order": None}
    every = sorted(
        (row for rows in groups for row in rows if row["spacing"]), key=lambda row: (row["species"], -row["spacing"])
    )
    for coarse, fine in pairwise(every):
        for key, error in (("order", "max_error"), ("rms_order", "rms_error")):
            comparable = coarse["species"] == fine["species"] and coarse["spacing"] > 1.01 * fine["spacing"]
            if comparable and 0 < coarse[error] < math.inf and 0 < fine[error] < math.inf:
                fine[key] = math.log(coarse[error] / fine[error]) / math.log(coarse["spacing"] / fine["spacing"])
