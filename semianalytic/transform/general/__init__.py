"""The general route, for any R, D and M in each layer. It needs no eigenvectors.

`roots` is its fast kernel, and `doubling` its careful one.
"""
