"""The public name of `random.strategies`. It needs the `strategies` extra."""

from .random.strategies import cases, networks

__all__ = ["cases", "networks"]
