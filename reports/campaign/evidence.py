"""How many cases a property must really test for a campaign to pass."""

import numpy as np
from scipy.special import bdtr

from .other_solvers import VALUES

# The share of random cases that each property tests when the solvers work; see docs/campaigns.md.
USUAL_SHARES = {
    "ten digits": 1.0,
    "solvers agree": 0.85,
    "routes agree": 0.35,
    "mass balance": 0.85,
    "boundaries and interfaces": 0.95,
    "non-negative": 0.8,
    "maximum principle": 0.5,
    "splitting a layer": 1.0,
    "renumbering species": 0.8,
    "changing units": 1.0,
    "mirroring": 0.75,
    "superposition": 1.0,
    "shifting in time": 0.8,
    "total is a tracer": 0.8,
    "closed column": 1.0,
    "steady state": 0.55,
    "writing and reading": 1.0,
    VALUES: 1.0,
}
_MARGIN = 0.75  # of the usual share, which is measured on a sample and depends on the arithmetic
_BY_CHANCE = 1e-4  # how often a property may fall short although it tests that smaller share


def least_tested(name: str, count: int) -> int:
    """Of `count` cases. Seeds are independent, so the number tested is binomial."""
    at_most = bdtr(np.arange(count + 1), count, _MARGIN * USUAL_SHARES[name])
    return int(np.argmax(at_most > _BY_CHANCE))
