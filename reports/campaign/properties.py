"""Every property, and the row that they give for one case."""

from collections.abc import Callable
from typing import Any

import numpy as np

import finitevolume
from cases import Case, Solution
from semianalytic import RouteError

from ..records import Row
from ..work import attempt
from . import equations, laws, symmetries
from .subject import SAFETY, Finding, Subject, quietly, worst

GRID_TOLERANCE = 1e-5
_GRID_EFFORT = 0.03
_GRID_PECLET = 2e4  # that effort never resolves more
_RESOLVED = 1e-3  # a grid with a larger estimate is no witness


def ten_digits(subject: Subject) -> Finding:
    own = subject.solution
    estimate = float(own.error_estimate.max()) / (own.peak or 1.0)
    return Finding(estimate, estimate / 1e-10 if own.accurate else np.inf)


def routes_agree(subject: Subject) -> Finding | None:
    findings = []
    for route in ("case-i", "case-ii", "general"):
        if route != subject.solution.route:
            try:
                other = subject.solve(subject.case, route=route)
            except RouteError:
                continue
            findings.append(subject.matches(other.concentration, other.error_estimate))
    return worst(*findings) if findings else None


def grid_solution(subject: Subject) -> Solution | None:
    """Finite volumes within a fixed amount of work; None if that does not resolve the case."""
    case = subject.case
    if case.coefficients.peclet(case.positions().max()) > _GRID_PECLET:
        return None
    grid = quietly(finitevolume.solve, case, tolerance=GRID_TOLERANCE, effort=_GRID_EFFORT)
    return grid if grid.error_estimate.max() <= _RESOLVED * grid.peak else None


def solvers_agree(subject: Subject) -> Finding | None:
    if (grid := grid_solution(subject)) is None:
        return None
    found = subject.matches(grid.concentration, grid.error_estimate)
    assert grid.mass_balance is not None
    return Finding(found.error, max(found.share, grid.mass_balance.relative_error / GRID_TOLERANCE))


# Each gives a Finding, or None where it does not apply.
PROPERTIES: dict[str, Callable[[Subject], Finding | None]] = {
    "ten digits": ten_digits,
    "solvers agree": solvers_agree,
    "routes agree": routes_agree,
    "mass balance": equations.mass_balance,
    "boundaries and interfaces": equations.boundaries_and_interfaces,
    "non-negative": laws.staying_non_negative,
    "maximum principle": laws.maximum_principle,
    "splitting a layer": symmetries.splitting_a_layer,
    "renumbering species": symmetries.renumbering_species,
    "changing units": symmetries.changing_units,
    "mirroring": symmetries.mirroring,
    "superposition": symmetries.superposition,
    "shifting in time": symmetries.shifting_in_time,
    "total is a tracer": laws.total_is_a_tracer,
    "closed column": laws.closed_column,
    "steady state": laws.approaching_the_steady_state,
    "writing and reading": symmetries.writing_and_reading,
}
# These have a grid, a polynomial, a forced route or a finite time between the solution and its test.
_INEXACT = {"ten digits", "solvers agree", "routes agree", "mass balance", "boundaries and interfaces", "steady state"}


def describe(case: Case) -> Row:
    """The conditioning is that of the eigenvectors of the worst reaction matrix, which the paper's routes depend on."""
    model = case.coefficients
    with np.errstate(all="ignore"):
        conditioning = np.nan_to_num(np.linalg.cond(np.linalg.eig(model.matrix).eigenvectors), nan=np.inf).max()
    return {
        "species": len(case.species),
        "layers": len(case.layers),
        "peclet": model.peclet(case.positions().max()),
        "conditioning": float(min(conditioning, 1e17)),
    }


def check_properties(case: Case) -> Row:
    """`error` is the difference between the solvers, or else the largest in the checks that `stood_in`."""
    subject = Subject(case)
    found = {name: finding for name, check in PROPERTIES.items() if (finding := check(subject))}
    failed = [name for name, finding in found.items() if not finding.passed]
    stood_in = (
        []
        if "solvers agree" in found
        else [name for name in found if name not in ("ten digits", "writing and reading")]
    )
    exact = max(finding.error for name, finding in found.items() if name not in _INEXACT)
    return {
        "error": exact if stood_in else found["solvers agree"].error,
        "passed": not failed,
        "exact_error": exact,
        "estimate": found["ten digits"].error,
        "route": subject.solution.route,
        "stood_in": stood_in,
        "shares": {name: min(finding.share, 1e300) for name, finding in found.items()},
        "reason": "; ".join(f"{name}: off by {found[name].error:.1e} of the peak" for name in failed),
    }


def check_solver(case: Case, solver: Callable[[Case], Any], tolerance: float) -> Row:
    """Someone else's solver against the semi-analytical one."""
    own, outcome = Subject(case).solution, attempt(solver, case)
    if outcome.values is None:
        return {"error": None, "passed": False, "reason": outcome.reason}
    errors, peak = np.nan_to_num(np.abs(outcome.values - own.concentration), nan=np.inf, posinf=np.inf), own.peak or 1.0
    passed, error = bool((errors <= tolerance * peak + SAFETY * own.error_estimate).all()), float(errors.max()) / peak
    reason = "" if passed else f"the error is {error:.1e} of the peak, above the tolerance of {tolerance:g}"
    return {"error": error, "passed": passed, "estimate": float(own.error_estimate.max()) / peak, "reason": reason}
