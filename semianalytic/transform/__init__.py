"""C(s), the Laplace transform of the solution."""
