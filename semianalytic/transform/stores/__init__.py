"""Stores in the Laplace domain. Each takes  U C - u  from its host, so K gains U / theta.

A new kind is a file beside this, and a line in `response.KINDS`.
"""
