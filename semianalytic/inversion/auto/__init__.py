"""The default inversion: the midpoint rule on a Bromwich line, tapered, and lengthened as needed.

    f(t) = (h / pi) Re sum taper_k F(s_k) exp(s_k t),        s_k = line + i (k + 1/2) h

That line holds for any transform, even one that grows like a delay to the left. The taper does the
work of Euler averaging, but for a whole window of times at once. Where the transform is known to
allow it, the line bends into a parabola, which needs no taper and far fewer nodes. No node lies on
the real axis, where the eigenvalues of s R - M cross.

`contour` places the line, `path` gives its nodes, `quadrature` sums them, and `estimate` measures
the error.
"""

from .contour import LAG_RATIO, MOST_NODES, Bend, Contour, Line, Window, lag_ranges
from .estimate import Goal, Sums
from .quadrature import Integrand, integrate

__all__ = [
    "LAG_RATIO",
    "MOST_NODES",
    "Bend",
    "Contour",
    "Goal",
    "Integrand",
    "Line",
    "Sums",
    "Window",
    "integrate",
    "lag_ranges",
]
