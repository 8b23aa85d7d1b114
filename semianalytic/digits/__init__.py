"""The general model in multiple precision. It shares no arithmetic with the double-precision routes."""

from .solver import solve_digits

__all__ = ["solve_digits"]
