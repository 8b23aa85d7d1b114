"""The transform in multiple precision, by eigenvectors in each layer and a march from the outlet.

Equal rates are split by less than the accuracy asked for, and working digits pay for the ill-conditioned eigenvectors.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb

from cases.model.coefficients import Coefficients
from cases.model.fields import Array


def _diagonal(entries: Sequence[Any]) -> Any:
    matrix = acb_mat(len(entries), len(entries))
    for index, entry in enumerate(entries):
        matrix[index, index] = entry
    return matrix


def _solve(matrix: Any, right: Any) -> Any:
    return matrix.mid().solve(right.mid(), algorithm="approx").mid()


class _Layer:
    """C = P + V- exp(X- y) w + V+ exp(X+ (y - h)) u, where the X are lists of roots and the V hold their vectors."""

    def __init__(
        self, model: Coefficients, index: int, s: Any, split: Any, known: dict[Any, Any]
    ) -> None:
        size = model.initial.shape[1]
        retardation, dispersion = (
            model.retardation[index].tolist(),
            model.dispersion[index].tolist(),
        )
        velocity, theta = arb(model.velocity[index]), arb(model.water_content[index])
        key = (model.matrix[index].tobytes(), model.retardation[index].tobytes())
        operator = _diagonal(
            [s * r * (1 + split * j) for j, r in enumerate(retardation)]
        ) - acb_mat(model.matrix[index].tolist())
        if len(set(dispersion)) == 1:
            if key not in known:
                known[key] = operator.mid().eig(right=True, algorithm="approx")
            values, vectors = known[key]
            roots = [
                (velocity**2 + 4 * value.mid() * dispersion[0]).mid().sqrt() for value in values
            ]
            self.roots = [
                [((velocity + sign * root) / (2 * dispersion[0])).mid() for root in roots]
                for sign in (-1, 1)
            ]
            self.vectors = [vectors.mid()] * 2
        else:
            companion = acb_mat(2 * size, 2 * size)
            for row in range(size):
                companion[row, size + row] = 1
                companion[size + row, size + row] = velocity / dispersion[row]
                for entry in range(size):
                    companion[size + row, entry] = operator[row, entry] / dispersion[row]
            values, vectors = companion.mid().eig(right=True, algorithm="approx")
            order = sorted(range(2 * size), key=lambda mode: values[mode].real.mid())
            halves = order[:size], order[size:]
            self.roots = [[values[mode].mid() for mode in half] for half in halves]
            self.vectors = [
                acb_mat([[vectors[row, mode] for mode in half] for row in range(size)]).mid()
                for half in halves
            ]
        conductance = _diagonal([theta * value for value in dispersion])
        self.fluxes = [
            conductance * vectors * _diagonal(roots)
            for vectors, roots in zip(self.vectors, self.roots, strict=True)
        ]
        self.darcy = theta * velocity
        self.thickness = (
            arb(model.thickness[index]) if np.isfinite(model.thickness[index]) else None
        )
        source = zip(
            retardation,
            model.initial[index].tolist(),
            model.production[index].tolist(),
            strict=True,
        )
        self.particular = _solve(
            operator, acb_mat([[arb(r) * f + gamma / s] for r, f, gamma in source])
        )


def transform(
    model: Coefficients,
    s: Any,
    data: list[list[Any]],
    interior: bool,
    points: Array,
    flux: bool,
    split: Any,
) -> list[Any]:
    """C, or the total flux theta (v C - D C'), for each point and species in turn. `data` holds G(s) for each end."""
    known: dict[Any, Any] = {}
    layers = [_Layer(model, index, s, split, known) for index in range(model.thickness.size)]
    size = model.initial.shape[1]
    if not interior:
        for layer in layers:
            layer.particular = acb_mat(size, 1)

    # At each right edge the condition is  alpha C + beta theta D C' = given,  which makes u = reflect w + offset.
    identity = _diagonal([1] * size)
    if model.outlet is not None:
        conductance = [
            arb(model.water_content[-1]) * value for value in model.dispersion[-1].tolist()
        ]
        alpha = _diagonal(model.outlet.a.tolist())
        beta = _diagonal(
            [b / value for b, value in zip(model.outlet.b.tolist(), conductance, strict=True)]
        )
        given = acb_mat([[value] for value in data[1]])
    steps = []
    for layer in reversed(layers):
        (minus, plus), (minus_flux, plus_flux) = layer.vectors, layer.fluxes
        if layer.thickness is None:
            reflect, offset, grown, decayed = (
                acb_mat(size, size),
                acb_mat(size, 1),
                identity,
                identity,
            )
        else:
            decayed = _diagonal([(root * layer.thickness).exp() for root in layer.roots[0]])
            grown = _diagonal([(-root * layer.thickness).exp() for root in layer.roots[1]])
            pivot = alpha * plus + beta * plus_flux
            reflect = -_solve(pivot, (alpha * minus + beta * minus_flux) * decayed)
            offset = _solve(pivot, given - alpha * layer.particular)
        value, constant = minus + plus * grown * reflect, layer.particular + plus * grown * offset
        admittance = (minus_flux + plus_flux * grown * reflect) * _solve(value, identity)
        alpha, beta, given = (
            -admittance,
            identity,
            plus_flux * grown * offset - admittance * constant,
        )
        steps.append((value, constant, reflect, offset, decayed))

    conductance = [arb(model.water_content[0]) * value for value in model.dispersion[0].tolist()]
    weight = _diagonal(
        [b / value for b, value in zip(model.inlet.b.tolist(), conductance, strict=True)]
    )
    edge = _solve(
        _diagonal(model.inlet.a.tolist()) + weight * alpha,
        acb_mat([[value] for value in data[0]]) + weight * given,
    )
    owner, start, result = model.layer_of(points), arb(0), []
    for index, (layer, (value, constant, reflect, offset, decayed)) in enumerate(
        zip(layers, reversed(steps), strict=True)
    ):
        w = _solve(value, edge - constant)
        u = (reflect * w + offset).mid()
        if (inside := points[owner == index]).size:
            result += _inside(layer, w, u, [arb(x) - start for x in inside.tolist()], flux)
        if layer.thickness is not None:
            edge = (layer.particular + layer.vectors[0] * decayed * w + layer.vectors[1] * u).mid()
            start += layer.thickness
    return result


def _inside(layer: _Layer, w: Any, u: Any, depths: list[Any], flux: bool) -> list[Any]:
    shapes, particular = layer.vectors, layer.particular
    if flux:
        shapes = [
            vectors * layer.darcy - fluxes
            for vectors, fluxes in zip(shapes, layer.fluxes, strict=True)
        ]
        particular = particular * layer.darcy
    total = acb_mat([[1]] * len(depths)) * particular.transpose()
    sides = [(w, [max(depth, arb(0)) for depth in depths])]
    if layer.thickness is not None:
        sides.append((u, [min(depth - layer.thickness, arb(0)) for depth in depths]))
    for (amplitude, distances), roots, shape in zip(sides, layer.roots, shapes, strict=False):
        waves = acb_mat([[(root * distance).exp() for root in roots] for distance in distances])
        total += waves * (shape * _diagonal(amplitude.entries())).transpose()
    return [acb(entry) for entry in total.mid().entries()]
