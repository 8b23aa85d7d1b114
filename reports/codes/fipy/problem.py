"""A case on one grid, as the numbers that the script reads. Its docstring has the equations."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from cases import Case
from cases.model.coefficients import Condition, StoreCoefficients
from cases.model.signals import Part

from ..scales import thicknesses
from .grids import periods, unit_cells

_BY_LAYER = ("water_content", "dispersion", "retardation", "matrix", "initial", "production")


def problem_of(case: Case, cells: int) -> dict[str, Any]:
    layers, unit = case.coefficients, unit_cells(case)
    refinement = cells / unit.sum()

    def refined(count: float) -> int:
        return max(1, round(count * refinement))

    return {
        "case": case.name,
        "description": case.description,
        "to_run": "python transport.py",
        "units": asdict(case.units),
        "species": list(case.species),
        "darcy_flux": float(layers.water_content[0] * layers.velocity[0]),
        "layers": [
            {
                "thickness": float(thickness),
                "cells": refined(unit[index]),
                **{key: getattr(layers, key)[index].tolist() for key in _BY_LAYER},
                "stores": _stores(case, index),
            }
            for index, thickness in enumerate(thicknesses(case))
        ],
        "inlet": _end(case, layers.inlet),
        "outlet": _end(case, layers.outlet),
        "times": np.unique(case.times()).tolist(),
        "periods": [each._replace(steps=refined(each.steps))._asdict() for each in periods(case)],
    }


def _end(case: Case, end: Condition | None) -> list[dict[str, Any]]:
    """By species. Where an unbounded layer is cut, the gradient is zero."""
    if end is None:
        return [{"a": 0.0, "b": 1.0, "gain": 1.0, "signal": []} for _ in case.species]
    return [
        {"a": float(a), "b": float(b), "gain": end.gain, "signal": list(map(_part, signal))}
        for a, b, signal in zip(end.a, end.b, end.signals, strict=True)
    ]


def _part(part: Part) -> dict[str, Any]:
    """JSON has no infinity, so a term without end has no `stop`."""
    finite = {key: value for key, value in asdict(part).items() if value != math.inf}
    return {"type": type(part).__name__.lower(), **finite}


def _stores(case: Case, layer: int) -> list[dict[str, Any]]:
    """A variable spans the mesh, so layers with fewer stores get some that exchange nothing."""
    layers, size = case.coefficients, len(case.species)
    zeros = [0.0] * size
    absent = {
        "type": "none",
        "storage": [1.0] * size,
        "uptake": zeros,
        "release": zeros,
        "reactions": [zeros] * size,
        "initial": zeros,
    }
    own = [_store(store) for store in layers.stores_in(layer)]
    return own + [absent] * (max(map(len, layers.stores), default=0) - len(own))


def _store(store: StoreCoefficients) -> dict[str, Any]:
    """Immobile water's variable is its concentration; that of sorption is a mass per volume."""
    assert store.exchange is not None
    if store.type == "sorption":
        volume, at_equilibrium = np.ones_like(store.capacity), store.capacity
    else:
        volume, at_equilibrium = store.capacity, np.ones_like(store.capacity)
    return {
        "type": store.type,
        "storage": (volume * store.retardation).tolist(),
        "uptake": (store.exchange * at_equilibrium).tolist(),
        "release": store.exchange.tolist(),
        "reactions": (volume[:, None] * store.matrix).tolist(),
        "initial": (at_equilibrium * store.initial).tolist(),
    }
