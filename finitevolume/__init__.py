"""The finite-volume solver: the paper's vertex-centred method of lines. It shares no numerics with `semianalytic`."""

from .solver import solve

__all__ = ["solve"]
