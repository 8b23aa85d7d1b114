"""How a solver's error compares with its estimate on random cases: the manual's figures.

    python tests/surveys/estimates.py semianalytic|finitevolume FIRST COUNT

The truth is `solve_digits` for the semi-analytical solver, and that solver for finite volumes.
An error is counted only beyond 1e-14 of the peak, and beyond the truth's own estimate.
"""

import argparse
from pathlib import Path

import numpy as np

import cases
import finitevolume
import semianalytic
from cases.errors import holding_warnings
from cases.model.request import ROUNDING

OWN_PEAK = 1e-9  # what the default promises of each species
GRID_PECLET = 2e4  # beyond it, finite volumes cannot resolve a front
FAINTEST = 1e-12  # of the peak; a fainter species is left out of that count


def true_values(case, solver, keep):
    """Values and their doubt, stacked. They are slow, so the folder `keep` stores them."""
    path = keep and keep / f"{solver}-{case.name.replace(':', '-')}.npy"
    if path and path.exists():
        return np.load(path)
    in_digits = solver == "semianalytic"
    truth = semianalytic.solve_digits(case, 16) if in_digits else semianalytic.solve(case)
    both = np.stack([truth.concentration, truth.error_estimate])
    if path:
        keep.mkdir(parents=True, exist_ok=True)
        np.save(path, both)
    return both


def on_a_grid(case):
    """With the few seconds' work that a campaign allows."""
    return finitevolume.solve(case, tolerance=1e-5, effort=0.03)


def measure(solution, truth, doubt):
    """The worst of error / estimate, of estimate / peak, and of estimate / a species' own peak."""
    peak = np.abs(truth).max()
    error = np.abs(solution.concentration - truth) - doubt - ROUNDING * peak
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(error > 0, error / solution.error_estimate, 0).max()
    own_peaks = np.abs(truth).max(axis=(0, 1))
    estimates = solution.error_estimate.max(axis=(0, 1))
    counted = own_peaks > FAINTEST * peak
    own = (estimates[counted] / own_peaks[counted]).max(initial=0)
    return ratio, estimates.max() / (peak or 1), own


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=["semianalytic", "finitevolume"])
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--keep", type=Path, help="a folder for the true values")
    asked = parser.parse_args()
    solve = {"semianalytic": semianalytic.solve, "finitevolume": on_a_grid}[asked.solver]

    rows, warned = [], 0
    for seed in range(asked.first, asked.first + asked.count):
        case = cases.random_case(seed)
        peclet = case.coefficients.peclet(case.positions().max())
        if asked.solver == "finitevolume" and peclet > GRID_PECLET:
            continue
        with holding_warnings():
            solution = solve(case)
            if not np.isfinite(solution.error_estimate).all():
                continue
            rows.append(measure(solution, *true_values(case, asked.solver, asked.keep)))
        warned += not solution.accurate
        print(seed, *(f"{figure:.2g}" for figure in rows[-1]), solution.accurate, flush=True)

    ratios, estimates, own = np.array(rows).T
    print(f"{len(rows)} cases, of which {warned} missed the tolerance and said so")
    print("                  median, 90%, 99%, largest")
    for name, figures in (("error / estimate", ratios), ("estimate / peak ", estimates)):
        print(name, *(f"{figure:.2g}" for figure in np.percentile(figures, [50, 90, 99, 100])))
    print(f"error above its estimate in {(ratios > 1).sum()}")
    if asked.solver == "semianalytic":
        print(f"a species' estimate above {OWN_PEAK:g} of its own peak in {(own > OWN_PEAK).sum()}")


if __name__ == "__main__":
    main()
