"""H(s), the response of one species to one input, in a form that cannot underflow.

    C(y) = P + exp(X- y) w + exp(X+ (y - h)) u

A sweep from the outlet carries the condition  alpha C + beta theta D C' = data  to the inlet. It
holds to the left of the imaginary axis too, where exp(X- h) is huge and exp(-X+ h) is tiny.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from cases.model.fields import Array
from cases.model.quantities import FLUXES, layers_for
from cases.progress import counted, still_working

from ..algebra import inverse
from ..transform.batch import Batch
from ..transform.column import Column
from ..transform.evaluation import Channel, function_of_c, in_stores
from ..transform.general.matrix_functions import matrix_roots
from ..transform.interface_system import robin
from .scaled import NOTHING, Scaled, matrix_exponential

# A unit impulse at an end, the initial contents, or an impulse in the shape of the production.
Input: TypeAlias = Channel | Literal["initial", "production"]

_WORKSPACE = 500_000  # nodes x layers x species^3, in one batch
_ONE_PASS = 0.05  # of the progress: finding a contour and summing along it take dozens of calls


@dataclass(frozen=True, eq=False)
class Response:
    """Of the column's first species, which all the others feed. The network has no cycle."""

    column: Column
    input: Input
    quantity: str

    def __call__(self, s: Array, x: Array) -> Scaled:
        """At each pair of a node and a position. NaN where nothing is left of it."""
        step = max(1, _WORKSPACE // (self.column.thickness.size * self.column.size**3))
        parts = [
            self._evaluate(s[first : first + step], x[first : first + step])
            for first in counted(range(0, s.size, step), share=_ONE_PASS)
        ]
        return Scaled(*map(np.concatenate, zip(*parts, strict=True)))

    def batch(self, s: Array) -> Batch:
        column = self.column
        source = np.zeros((column.thickness.size, s.size, column.size))
        ends = np.zeros((2, s.size, column.size, 1), dtype=complex)
        if self.input == "initial":
            source[:] = (column.retardation * column.initial)[:, None]
        elif self.input == "production":
            source[:] = column.production[:, None]
        else:
            end, species = self.input
            ends[end, :, species] = 1
        filled = float(self.input == "initial")
        return Batch(column, s, np.ones(s.size), source, ends[0], ends[1], initial=filled)

    def _evaluate(self, s: Array, x: Array) -> Scaled:
        batch, owner = self.batch(s), self.column.layer_of(x)
        layers = [_Layer(batch, index) for index in range(self.column.thickness.size)]
        edge = _at_inlet(batch, layers)
        result = Scaled(np.empty(s.size, dtype=complex), np.empty(s.size))
        for layer in layers[: owner.max() + 1]:
            w, u = layer.amplitudes(edge)
            if (own := np.flatnonzero(owner == layer.index)).size:
                values = layer.inside(w, u, own, x[own], self.quantity)
                mantissa, exponent = (each[:, 0, 0] for each in values)
                result.mantissa[own] = mantissa
                result.exponent[own] = np.where(exponent > NOTHING / 2, exponent, np.nan)
            edge = layer.particular.plus(w.under(layer.downward)).plus(u)
        return result


class _Condition(NamedTuple):
    alpha: Array
    beta: Array | float
    data: Scaled


def _at_inlet(batch: Batch, layers: list["_Layer"]) -> Scaled:
    """C at the inlet. The sweep leaves each layer with its relation between u and w."""
    if batch.column.outlet is None:
        condition = layers[-1].beyond()
    else:
        alpha, beta, data = robin(batch, 1)
        condition = _Condition(alpha, beta, Scaled.of(data))
    for layer in reversed(layers):
        condition = layer.carry(condition)
    alpha, beta, data = robin(batch, 0)
    given = Scaled.of(data).plus(condition.data.under(np.diag(beta[:, 0])))
    return given.under(inverse(alpha + beta * condition.alpha))


class _Layer:
    """After `carry`,  u = offset - reflection exp(X- h) w."""

    def __init__(self, batch: Batch, index: int) -> None:
        still_working()
        column = batch.column
        self.batch, self.index = batch, index
        self.thickness = column.thickness[index]
        self.conductance = column.conductance[index][:, None]
        operator = batch.operator(index)
        roots = matrix_roots(column.dispersion[index], column.velocity[index], operator)
        self.minus, self.plus = roots
        self.downward = matrix_exponential(self.minus * self.thickness)
        self.upward = matrix_exponential(-self.plus * self.thickness)
        source = batch.source_in(index)
        self.particular = Scaled.of(inverse(operator) @ source if source.any() else source)

    def beyond(self) -> _Condition:
        """The rest of an unbounded layer, as a condition at the edge where it was cut."""
        alpha = -self.conductance * self.minus
        return _Condition(alpha, 1.0, self.particular.under(alpha))

    def carry(self, right: _Condition) -> _Condition:
        """From the condition at the right edge to that at the left."""
        still_working()
        alpha, beta, data = right
        minus_flux, plus_flux = self.conductance * self.minus, self.conductance * self.plus
        pivot = inverse(alpha + beta * plus_flux)
        self.reflection = pivot @ (alpha + beta * minus_flux)
        self.offset = data.plus(self.particular.under(-alpha)).under(pivot)

        echo = self.downward.under(self.reflection).under(self.upward).at(0.0)
        self.echoes = inverse(self._identity - echo)
        alpha = (plus_flux @ echo - minus_flux) @ self.echoes
        from_right = self.offset.under(self.upward).under(alpha + plus_flux)
        return _Condition(alpha, 1.0, self.particular.under(alpha).plus(from_right))

    def amplitudes(self, left: Scaled) -> tuple[Scaled, Scaled]:
        """(w, u), from C at the left edge."""
        known = self.particular.plus(self.offset.under(self.upward))
        w = left.plus(known.under(-self._identity)).under(self.echoes)
        return w, self.offset.plus(w.under(self.downward).under(-self.reflection))

    def inside(self, w: Scaled, u: Scaled, nodes: Array, x: Array, quantity: str) -> Scaled:
        still_working()
        column = self.batch.column
        depth = np.clip(x - column.edges[self.index], 0, self.thickness)[:, None, None]
        minus, plus = self.minus[nodes], self.plus[nodes]
        level = self.particular.take(nodes)
        from_left = w.take(nodes).under(matrix_exponential(minus * depth))
        from_right = u.take(nodes).under(matrix_exponential(plus * (depth - self.thickness)))
        if quantity in FLUXES:
            darcy_flux = column.darcy_flux[self.index]
            advection = darcy_flux * self._identity
            level = level.under(advection)
            from_left = from_left.under(advection - self.conductance * minus)
            from_right = from_right.under(advection - self.conductance * plus)
        total = level.plus(from_left).plus(from_right)
        if quantity == "flux":
            return total.under(self._identity / darcy_flux)
        if quantity == "mass":
            return total.under(self._identity / self.batch.s[nodes, None, None])
        return self._held(total, nodes, x, quantity) if in_stores(quantity) else total

    def _held(self, values: Scaled, nodes: Array, x: Array, quantity: str) -> Scaled:
        """A point on an interface may take its store from the next layer."""
        batch = self.batch
        matrix = np.zeros((nodes.size, *self._identity.shape), dtype=complex)
        offset = np.zeros_like(values.mantissa)
        owner = layers_for(batch.column, quantity, x)
        for layer in np.unique(owner).tolist():
            if of_c := function_of_c(batch, layer, quantity):
                for whole, part in zip((matrix, offset), of_c, strict=True):
                    by_node = np.broadcast_to(part, (batch.s.size, *part.shape[1:]))
                    whole[owner == layer] = by_node[nodes[owner == layer]]
        return values.under(matrix).plus(Scaled.of(offset))

    @cached_property
    def _identity(self) -> Array:
        return np.eye(self.batch.column.size)
