"""What Cases I and II share. The modes Q^-1 C travel independently, each as one species.

    C(y) = Q [ P + exp(X- y) w + exp(X+ (y - h)) u ],        with X- and X+ diagonal

Arrays have axes (layer, node, mode, 1, 1), so that each mode is a problem in 1 x 1 matrices for the
code that the general route uses too.
"""

from dataclasses import replace

import numpy as np

from cases.model.fields import Array

from ..exponentials import exponential, exponential_table
from .batch import Batch, Transformed
from .column import LayerPoints
from .eigenvectors import Eigensystem
from .interface_system import LayerFluxes, edge_values
from .layer_solution import LayerSolution, scalar_roots


def solve_modes(batch: Batch, operator: Array, basis: Eigensystem) -> Transformed:
    """C at the points, from each mode's K, by (layer, node, mode), and Q at each node."""
    column = batch.column
    conductance = _by_layer(column.conductance[:, 0])
    layers = _layer_solutions(batch, operator[..., None, None], basis)

    reflections = layers.reflections()
    stacked = layers.fluxes(conductance, reflections, batch.perturbation.reshape(-1, 1, 1, 1))
    fluxes = [LayerFluxes(*arrays) for arrays in zip(*stacked, strict=True)]
    last = LayerSolution(*(array[-1] for array in layers))
    unbounded = last.unbounded(conductance[-1]) if column.outlet is None else None
    inlet = (basis.inverse @ batch.inlet)[:, :, None]
    outlet = (basis.inverse @ batch.outlet)[:, :, None]
    edges = np.array(edge_values(replace(batch, inlet=inlet, outlet=outlet), fluxes, unbounded))

    w, u = layers.amplitudes(reflections, edges[:-1], edges[1:])
    particular = layers.particular
    if batch.flux:
        darcy_flux = _by_layer(column.darcy_flux)
        w = w * (darcy_flux - conductance * layers.minus)
        u = u * (darcy_flux - conductance * layers.plus)
        particular = particular * darcy_flux

    # From here on, the terms of both edges lie side by side on the axis of the modes.
    rates = np.concatenate([layers.minus, -layers.plus], axis=2)[..., 0, 0]
    amplitudes = np.concatenate([w, u], axis=2).transpose(0, 1, 4, 2, 3)
    to_species = np.tile(basis.vectors, 2).swapaxes(1, 2)[:, None]
    values = batch.empty_values()
    for points in batch.points:
        index, own = points.layer, values[:, :, points.span]
        table = _exponentials(rates[index], points, column.thickness[index])
        np.matmul(table.swapaxes(0, 1)[:, None], amplitudes[index] * to_species, out=own)
        if particular[index].any():
            own[:, 0] += (basis.vectors @ particular[index, ..., 0]).swapaxes(1, 2)
    return Transformed(values, basis.condition)


def _exponentials(rates: Array, points: LayerPoints, thickness: float) -> Array:
    """exp(X- y) and exp(X+ (y - h)) side by side, with axes (point, node, 2 x mode).

    On an even grid each is a geometric sequence, which starts at the point nearest its own edge.
    """
    modes = rates.shape[1] // 2
    distances = np.repeat([points.depth, thickness - points.depth], modes, axis=0).T
    if points.step is None:
        return exponential(distances[:, None] * rates)
    nearest = exponential(distances.min(axis=0) * rates)
    table = exponential_table(nearest, points.step * rates, len(distances))
    table[..., modes:] = table[::-1, :, modes:]
    return table


def _layer_solutions(batch: Batch, operator: Array, basis: Eigensystem) -> LayerSolution:
    column = batch.column
    thickness = _by_layer(column.thickness)
    dispersion = _by_layer(column.dispersion[:, 0])
    minus, plus = scalar_roots(dispersion, _by_layer(column.velocity), operator)
    exponent = np.array([minus * thickness, plus * -thickness])
    crossed = exponential(exponent)
    less_one = crossed - 1
    would_cancel = np.abs(exponent.real) < 1
    if would_cancel.any():
        np.expm1(exponent, out=less_one, where=would_cancel)
    source = (basis.inverse @ batch.source.transpose(1, 2, 0)).transpose(2, 0, 1)
    particular = source[..., None, None] / operator
    return LayerSolution(minus, plus, crossed[0], crossed[1], less_one[0], less_one[1], particular)


def _by_layer(array: Array) -> Array:
    return array.reshape(-1, 1, 1, 1, 1)
