"""The general model in multiple precision. It shares no arithmetic with the other routes."""

from .solver import solve_digits

__all__ = ["solve_digits"]
