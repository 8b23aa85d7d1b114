"""How many cases a property must really test for a campaign to pass."""

import numpy as np
from scipy.special import bdtr

from .checks.other_solvers import VALUES

# The share of random cases that each property tests when the solvers work. Measured on 175 of the
# seeds below 200 (the others are slow), and for the grid on the seeds below 1,000.
# `plumebench campaign --count 1000 --table properties` measures them anew.
USUAL_SHARES = {
    "ten digits": 0.9,
    "solvers agree": 0.78,
    "routes agree": 0.43,
    "mass balance": 0.8,
    "boundaries and interfaces": 0.89,
    "non-negative": 0.74,
    "maximum principle": 0.47,
    "splitting a layer": 0.9,
    "renumbering species": 0.69,
    "changing units": 0.9,
    "mirroring": 0.68,
    "superposition": 1.0,
    "shifting in time": 0.78,
    "total is a tracer": 0.68,
    "closed column": 1.0,
    "steady state": 0.55,
    "writing and reading": 1.0,
    VALUES: 0.9,
}
# The like for mixed cases, on the seeds below 300. A solver's values count as "ten digits" do.
MIXED_SHARES = {
    "ten digits": 0.93,
    "solvers agree": 0.92,
    "routes agree": 0.02,
    "mass balance": 0.91,
    "boundaries and interfaces": 0.93,
    "non-negative": 0.79,
    "maximum principle": 0.32,
    "splitting a layer": 0.93,
    "renumbering species": 0.63,
    "changing units": 0.93,
    "mirroring": 0.71,
    "superposition": 1.0,
    "shifting in time": 0.75,
    "total is a tracer": 0.63,
    "closed column": 1.0,
    "steady state": 0.48,
    "writing and reading": 1.0,
    "fast exchange is equilibrium": 0.78,
    "no exchange is no store": 0.82,
    "a thick slab is a matrix": 0.26,
    "mass is conserved": 0.93,
    "rate is the mass flux": 0.92,
    VALUES: 0.94,
}
_MARGIN = 0.75  # of the usual share, which is measured on a sample and depends on the arithmetic
_BY_CHANCE = 1e-4  # how often a property may fall short although it tests that smaller share


def least_tested(name: str, count: int, family: str = "random") -> int:
    """Of `count` cases. Seeds are independent, so the number tested is binomial."""
    usual = MIXED_SHARES if family == "mixed" else USUAL_SHARES
    at_most = bdtr(np.arange(count + 1), count, _MARGIN * usual[name])
    return int(np.argmax(at_most > _BY_CHANCE))
