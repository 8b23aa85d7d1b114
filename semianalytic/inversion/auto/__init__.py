"""The default inversion: the midpoint rule on a Bromwich line, tapered, and lengthened as needed.

    f(t) = (h / pi) Re sum taper_k F(s_k) exp(s_k t),        s_k = line + i (k + 1/2) h

No node lies in the left half-plane, so a delay-like transform at high Peclet number does no harm.
None lies on the real axis, where the eigenvalues of s R - M cross. The taper does the work of Euler
averaging, but for a whole window of times at once.
"""

from .contour import MOST_NODES, Contour, Line, Window, lag_ranges
from .goal import Goal
from .quadrature import Integrand, Sums, integrate

__all__ = [
    "MOST_NODES",
    "Contour",
    "Goal",
    "Integrand",
    "Line",
    "Sums",
    "Window",
    "integrate",
    "lag_ranges",
]
