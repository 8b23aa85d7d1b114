"""The transform in multiple precision, by eigenvectors in each layer and a march from the outlet.

    C = P + V- exp(X- y) w + V+ exp(X+ (y - h)) u

The X are diagonal, and the V hold their vectors. Equal rates are split by less than the accuracy
asked for, and working digits pay for the ill-conditioned eigenvectors.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array


class Transformed(NamedTuple):
    """The problem at one s. `data` holds G(s) for each end. f and gamma act if it is `filled`."""

    model: Coefficients
    s: Any
    data: list[list[Any]]
    filled: bool
    split: Any


class _Relation(NamedTuple):
    """alpha C + beta theta D C' = given."""

    alpha: Any
    beta: Any
    given: Any


class _Step(NamedTuple):
    """In a layer, u = reflect w + offset. At its left edge, C = value w + constant."""

    reflect: Any
    offset: Any
    value: Any
    constant: Any


class _Layer:
    """`roots`, `vectors` and `fluxes` (theta D V X) each hold the decaying and the growing half."""

    def __init__(self, problem: Transformed, index: int, known: dict[Any, Any]) -> None:
        model, s = problem.model, problem.s
        retardation = model.retardation[index].tolist()
        dispersion = model.dispersion[index].tolist()
        velocity, theta = arb(model.velocity[index]), arb(model.water_content[index])
        storage = [s * r * (1 + problem.split * j) for j, r in enumerate(retardation)]
        operator = _diagonal(storage) - acb_mat(model.matrix[index].tolist())

        if len(set(dispersion)) == 1:
            key = (model.matrix[index].tobytes(), model.retardation[index].tobytes())
            if key not in known:
                known[key] = operator.mid().eig(right=True, algorithm="approx")
            values, vectors = known[key]
            self.roots = _scalar_roots(values, velocity, dispersion[0])
            self.vectors = [vectors.mid()] * 2
        else:
            self.roots, self.vectors = _companion_modes(operator, velocity, dispersion)
        self.conductance = [theta * value for value in dispersion]
        self.fluxes = [
            _diagonal(self.conductance) * vectors * _diagonal(roots)
            for vectors, roots in zip(self.vectors, self.roots, strict=True)
        ]
        self.darcy_flux = theta * velocity
        self.bounded = bool(np.isfinite(model.thickness[index]))
        self.thickness = arb(model.thickness[index]) if self.bounded else arb(0)
        self.downward = _diagonal([(root * self.thickness).exp() for root in self.roots[0]])
        self.upward = _diagonal([(-root * self.thickness).exp() for root in self.roots[1]])

        self.particular = acb_mat(len(retardation), 1)
        if problem.filled:
            initial, production = model.initial[index].tolist(), model.production[index].tolist()
            rows = zip(retardation, initial, production, strict=True)
            source = [arb(r) * f + gamma / s for r, f, gamma in rows]
            self.particular = _solve(operator, _column(source))

    def robin(self, condition: Condition, data: list[Any]) -> _Relation:
        """A boundary condition at this layer, with the flux taken outward."""
        pairs = zip(condition.b.tolist(), self.conductance, strict=True)
        beta = _diagonal([b / conductance for b, conductance in pairs])
        return _Relation(_diagonal(condition.a.tolist()), beta, _column(data))

    def carry(self, right: _Relation | None) -> tuple[_Step, _Relation]:
        """From the relation at the right edge, if there is one, to that at the left."""
        (minus, plus), (minus_flux, plus_flux) = self.vectors, self.fluxes
        size = len(self.conductance)
        identity = _diagonal([1] * size)
        reflect, offset = acb_mat(size, size), acb_mat(size, 1)
        if right is not None:
            alpha, beta, given = right
            pivot = alpha * plus + beta * plus_flux
            reflect = -_solve(pivot, (alpha * minus + beta * minus_flux) * self.downward)
            offset = _solve(pivot, given - alpha * self.particular)
        value = minus + plus * self.upward * reflect
        constant = self.particular + plus * self.upward * offset
        admittance = (minus_flux + plus_flux * self.upward * reflect) * _solve(value, identity)
        given = plus_flux * self.upward * offset - admittance * constant
        return _Step(reflect, offset, value, constant), _Relation(-admittance, identity, given)

    def right_edge(self, w: Any, u: Any) -> Any:
        return (self.particular + self.vectors[0] * self.downward * w + self.vectors[1] * u).mid()

    def inside(self, w: Any, u: Any, depths: list[Any], flux: bool) -> list[Any]:
        shapes, particular = self.vectors, self.particular
        if flux:
            pairs = zip(self.vectors, self.fluxes, strict=True)
            shapes = [vectors * self.darcy_flux - fluxes for vectors, fluxes in pairs]
            particular = particular * self.darcy_flux
        total = _column([1] * len(depths)) * particular.transpose()
        halves = [(w, [max(depth, arb(0)) for depth in depths])]
        if self.bounded:
            halves.append((u, [min(depth - self.thickness, arb(0)) for depth in depths]))
        for half, (amplitude, distances) in enumerate(halves):
            roots = self.roots[half]
            profiles = acb_mat([[(root * y).exp() for root in roots] for y in distances])
            total += profiles * (shapes[half] * _diagonal(amplitude.entries())).transpose()
        return [acb(entry) for entry in total.mid().entries()]


def transform(problem: Transformed, points: Array, flux: bool) -> list[Any]:
    """C, or the total flux theta (v C - D C'), for each point and species in turn."""
    model = problem.model
    known: dict[Any, Any] = {}  # eigenvectors, which layers with the same R and M share
    layers = [_Layer(problem, index, known) for index in range(model.thickness.size)]

    relation = None if model.outlet is None else layers[-1].robin(model.outlet, problem.data[1])
    steps = []
    for layer in reversed(layers):
        step, relation = layer.carry(relation)
        steps.append(step)
    assert relation is not None
    inlet = layers[0].robin(model.inlet, problem.data[0])
    pivot = inlet.alpha + inlet.beta * relation.alpha
    edge = _solve(pivot, inlet.given + inlet.beta * relation.given)

    owner, start, result = model.layer_of(points), arb(0), []
    for index, layer in enumerate(layers):
        step = steps.pop()
        w = _solve(step.value, edge - step.constant)
        u = (step.reflect * w + step.offset).mid()
        if depths := [arb(x) - start for x in points[owner == index].tolist()]:
            result += layer.inside(w, u, depths, flux)
        edge, start = layer.right_edge(w, u), start + layer.thickness
    return result


def _scalar_roots(eigenvalues: list[Any], velocity: Any, dispersion: float) -> list[list[Any]]:
    radicals = [(velocity**2 + 4 * value.mid() * dispersion).mid().sqrt() for value in eigenvalues]
    minus = [((velocity - radical) / (2 * dispersion)).mid() for radical in radicals]
    plus = [((velocity + radical) / (2 * dispersion)).mid() for radical in radicals]
    return [minus, plus]


def _companion_modes(
    operator: Any, velocity: Any, dispersion: list[float]
) -> tuple[list[list[Any]], list[Any]]:
    """Roots and vectors where D differs by species, from the first-order system for (C, C')."""
    size = len(dispersion)
    companion = acb_mat(2 * size, 2 * size)
    for row in range(size):
        companion[row, size + row] = 1
        companion[size + row, size + row] = velocity / dispersion[row]
        for entry in range(size):
            companion[size + row, entry] = operator[row, entry] / dispersion[row]
    values, vectors = companion.mid().eig(right=True, algorithm="approx")
    order = sorted(range(2 * size), key=lambda mode: values[mode].real.mid())
    roots, shapes = [], []
    for half in (order[:size], order[size:]):
        roots.append([values[mode].mid() for mode in half])
        shapes.append(acb_mat([[vectors[row, mode] for mode in half] for row in range(size)]).mid())
    return roots, shapes


def _diagonal(entries: Sequence[Any]) -> Any:
    matrix = acb_mat(len(entries), len(entries))
    for index, entry in enumerate(entries):
        matrix[index, index] = entry
    return matrix


def _column(entries: Sequence[Any]) -> Any:
    return acb_mat([[entry] for entry in entries])


def _solve(matrix: Any, right: Any) -> Any:
    return matrix.mid().solve(right.mid(), algorithm="approx").mid()
