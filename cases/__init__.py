"""What a problem is: layers, reactions, boundaries and signals; case files; the registry; random networks."""

from .errors import AccuracyWarning, InputError, InputWarning, NoSteadyStateError
from .generator import random_case
from .model import Case
from .parts import Boundary, Layer, Output, Range, Reaction, Units
from .reader import loads
from .registry import load, names, stored_values
from .signals import Table, Term
from .solution import MassBalance, Solution
from .writer import dumps, save

__all__ = [
    "AccuracyWarning",
    "Boundary",
    "Case",
    "InputError",
    "InputWarning",
    "Layer",
    "MassBalance",
    "NoSteadyStateError",
    "Output",
    "Range",
    "Reaction",
    "Solution",
    "Table",
    "Term",
    "Units",
    "dumps",
    "load",
    "loads",
    "names",
    "random_case",
    "save",
    "stored_values",
]
