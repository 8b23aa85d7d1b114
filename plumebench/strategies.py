"""Hypothesis strategies for cases and reaction networks. They need the `strategies` extra."""

from cases.strategies import cases, networks

__all__ = ["cases", "networks"]
