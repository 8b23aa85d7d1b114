"""The search for the parameters of `cme`. `nox -s cme` runs it, and writes cme_parameters.csv."""

import numpy as np
from scipy.optimize import minimize

from cases.model.fields import Array

from .cme import PARAMETERS, density

# The parameters vary so slowly at high orders that those between are interpolated.
ORDERS = (*range(2, 65), 80, 96, 128, 192, 256, 384, 512, 768, 1001)
_FIRST_GUESS = (1.0, 3.0)
# There is a local minimum for each number of the density's zeros that lie beyond its peak.
_SHIFTS = (-1, 0, 1)  # of the centre at the start, in spacings of the zeros
_FIRST_STEPS = np.array([[0, 0], [0.1, 0], [0, 0.05]])
_SETTLED = {"xatol": 1e-4, "fatol": np.inf}  # at high orders, rounding keeps the values apart


def squared_variation(nodes: Array, weights: Array) -> float:
    """The squared coefficient of variation of a density with mass and mean 1."""
    return float((weights * (2 / nodes**3 - 2 / nodes**2 + 1 / nodes)).real.sum())


def search(order: int, guess: tuple[float, float] = _FIRST_GUESS) -> tuple[float, float, float]:
    """The damping and centre with the least squared coefficient of variation, and its value."""
    damping, centre = guess
    spacing = 2 * np.pi / order
    minima = [_nearest_minimum(order, (damping, centre + shift * spacing)) for shift in _SHIFTS]
    return min(minima, key=lambda minimum: minimum[2])


def _nearest_minimum(order: int, guess: tuple[float, float]) -> tuple[float, float, float]:
    def variation(point: tuple[float, float]) -> float:
        return squared_variation(*density(order, *point)) if point[0] > 0 else np.inf

    options = {"initial_simplex": np.array(guess) + _FIRST_STEPS, **_SETTLED}
    best = minimize(variation, guess, method="Nelder-Mead", options=options)
    if not best.success:
        raise RuntimeError(f"the search at order {order} did not settle: {best.message}")
    damping, centre = best.x
    return damping, centre, best.fun


def main() -> None:
    lines, guess = ["order,damping,centre,squared_variation"], _FIRST_GUESS
    for order in ORDERS:
        damping, centre, variation = search(order, guess)
        lines.append(f"{order},{damping:.4f},{centre:.4f},{variation:.5e}")
        guess = damping, centre
    PARAMETERS.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
