"""What the solver adds to the inversion's own error estimate, and what it tries if that is large.

Truncation, aliasing and rounding are measured with the sum itself, in `inversion.auto.quadrature`.
"""
