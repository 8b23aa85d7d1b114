"""Numerical inverse Laplace transforms, one method to a file."""
