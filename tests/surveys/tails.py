"""How the saddle-point contour and its estimate fare against multiple precision, on random cases.

    python tests/surveys/tails.py FAMILY FIRST_SEED COUNT

Each case is asked for at three points, and at times from a hundredth to ten times its own last.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import cases
import semianalytic
from cases.model.request import Request
from semianalytic.tails.saddle import SaddleSolver
from semianalytic.transform.column import Column

DIGITS, RELATIVE, LEAST = 50, 1e-8, 1e-34
MOST_PECLET, MOST_SIZE = 1000, 8  # layers x species: multiple precision is slow beyond them


def survey(case, counts):
    x, t = case.positions(), case.times()
    x, t = np.quantile(x, [0.1, 0.5, 1]), t[np.isfinite(t)].max() * np.array([0.01, 0.3, 10])
    request = Request.of(case, x, t, "resident", 1e-10)
    if not request.model.fed().any():
        return None
    column = Column.of(request.model, x[-1], t[-1])
    if not column.acyclic or column.peclet() > MOST_PECLET or column.initial.size > MOST_SIZE:
        return None
    exact = semianalytic.solve_digits(case, DIGITS, x=x, t=t)
    solver = SaddleSolver(request, column, RELATIVE)
    times, points = (each.ravel() for each in np.meshgrid(t, x, indexing="ij"))
    worst, left = 0.0, 0
    for own, species in enumerate(column.indices):
        values, estimate = solver.solve(own, times, points).as_doubles()
        truth = exact.concentration[..., species].ravel()
        known = np.abs(truth) > LEAST * exact.peak
        resolved = known & (estimate <= RELATIVE * np.abs(values))
        error = np.abs(values - truth)
        counts.update(values=known.sum(), resolved=resolved.sum())
        counts.update(wrong=(resolved & (error > RELATIVE * np.abs(truth))).sum())
        worst = max(worst, (error / estimate)[resolved].max(initial=0))
        left += (known & ~resolved).sum()
    return worst, left


def main(family, first, count):
    warnings.simplefilter("ignore")
    counts, ratios = Counter(), []
    for seed in range(int(first), int(first) + int(count)):
        try:
            result = survey(cases.random_case(seed, family=family), counts)
        except cases.InputError:  # a source that grows overflows at the last time
            continue
        if result:
            ratios.append(result[0])
            print(f"{seed}: error / estimate {result[0]:.2f}, {result[1]} unresolved", flush=True)
    print(len(ratios), "cases", dict(counts), "largest error / estimate", max(ratios))


if __name__ == "__main__":
    main(*sys.argv[1:])
