"""What Cases I and II share. The modes Q^-1 C travel independently, each as one species.

Arrays have axes (layer, node, mode, 1, 1), so that each mode is a problem in 1 x 1 matrices for the
code that the general route uses too.
"""

from dataclasses import replace

import numpy as np

from cases.model.fields import Array

from ..exponentials import exponential
from .batch import Batch, Transformed
from .eigenvectors import Eigensystem
from .interface_system import LayerFluxes, edge_values
from .layer_solution import LayerSolution, scalar_roots
from .memory import keep_freed_memory
from .mode_sums import Modes, add_up


def solve_modes(batch: Batch, operator: Array, basis: Eigensystem) -> Transformed:
    """`operator` holds K with axes (layer, node, mode), and `basis` Q for each node."""
    keep_freed_memory()
    column = batch.column
    conductance = _by_layer(column.conductance[:, 0])
    layers = _layer_solutions(batch, operator[..., None, None], basis)

    def layer(index: int | list[int]) -> LayerSolution:
        return LayerSolution(*(array[index] for array in layers))

    reflections = layers.reflections()
    stacked = layers.fluxes(conductance, reflections, batch.perturbation.reshape(-1, 1, 1, 1))
    fluxes = [LayerFluxes(*arrays) for arrays in zip(*stacked, strict=True)]
    unbounded = layer(-1).unbounded(conductance[-1]) if column.outlet is None else None
    inlet = (basis.inverse @ batch.inlet)[:, :, None]
    outlet = (basis.inverse @ batch.outlet)[:, :, None]
    edges = np.array(edge_values(replace(batch, inlet=inlet, outlet=outlet), fluxes, unbounded))

    chosen = [points.layer for points in batch.points]
    own = layer(chosen)
    w, u = own.amplitudes(reflections[chosen], edges[chosen], edges[1:][chosen])
    particular = own.particular
    if batch.flux:
        darcy = _by_layer(column.darcy_flux[chosen])
        w = w * (darcy - conductance[chosen] * own.minus)
        u = u * (darcy - conductance[chosen] * own.plus)
        particular = particular * darcy
    rates = np.array([own.minus, -own.plus])[..., 0, 0].swapaxes(0, 1)
    amplitudes = np.array([w, u])[..., 0, :].swapaxes(0, 1)
    levels = (basis.vectors @ particular[..., 0, 0].transpose(1, 2, 0)).transpose(2, 0, 1)
    return add_up(
        column, Modes(batch.points, rates, amplitudes, levels, basis.vectors, basis.condition)
    )


def _layer_solutions(batch: Batch, operator: Array, basis: Eigensystem) -> LayerSolution:
    column = batch.column
    thickness = _by_layer(column.thickness)
    dispersion = _by_layer(column.dispersion[:, 0])
    minus, plus = scalar_roots(dispersion, _by_layer(column.velocity), operator)
    exponent = np.array([minus * thickness, plus * -thickness])
    crossed = _crossings(exponent, _by_layer(column.velocity) * thickness / dispersion)
    less_one = crossed - 1
    would_cancel = np.abs(exponent.real) < 1
    if would_cancel.any():
        np.expm1(exponent, out=less_one, where=would_cancel)
    source = (basis.inverse @ batch.source.transpose(1, 2, 0)).transpose(2, 0, 1)
    particular = source[..., None, None] / operator
    return LayerSolution(minus, plus, crossed[0], crossed[1], less_one[0], less_one[1], particular)


def _crossings(exponent: Array, peclet: Array) -> Array:
    """The two differ by a real factor, as the roots add up to v / D."""
    if not (peclet >= 0).all():
        return exponential(exponent)
    downward = exponential(exponent[0])
    return np.array([downward, downward * exponential(-peclet / 2) ** 2])


def _by_layer(array: Array) -> Array:
    return array.reshape(-1, 1, 1, 1, 1)
