"""What the solver adds to the inversion's own error estimate, and what it tries if that is large.

Truncation, aliasing and rounding are measured with the sum itself, in `inversion.auto.quadrature`.
`total` adds the rest, except the rounding of `positions`, which `solver` adds last.
"""
