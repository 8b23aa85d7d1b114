"""Stores in the Laplace domain. Each takes  U C - u  from its host, so K gains U / theta.

A new kind is a function in `kinds`, and a line in its KINDS.
"""
