"""The process variables, with their initial values, sources and conditions.

At an end, a c + b dc/dn = gain g(t) is a Dirichlet condition if b = 0. Otherwise it gives the
dispersive flux theta D dc/dn: as Neumann's if a = 0, or else as Robin's alpha (u_0 - c).
"""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from cases import Case, Impulse
from cases.model.coefficients import Condition
from cases.model.fields import Array
from cases.model.signals import Signal, evaluate

from .components import Components
from .elements import element
from .grids import Period
from .meshes import COLUMN, INLET, OUTLET, initial_of, outside, production_of

PRESSURE = "pressure"


class Variables:
    """Three sections of the project: the variables, and the parameters and curves they name."""

    def __init__(self, case: Case, components: Components, periods: Sequence[Period]) -> None:
        self.layers, self.periods = case.coefficients, periods
        self.parameters, self.curves = element("parameters"), element("curves")
        self.variables = element("process_variables")
        zero = self._constant("zero", 0.0)
        self._add(PRESSURE, zero, [_dirichlet(INLET, zero), _dirichlet(OUTLET, zero)])
        for index, name in enumerate(components.names):
            initial = self._field("MeshNode", initial_of(name))
            if index not in components.homes:
                self._add(name, initial, self._ends(index, name), self._sources(index, name))
            elif len(self.layers.thickness) > 1:
                self._add(name, initial, [_dirichlet(outside(components.homes[index]), zero)])
            else:
                self._add(name, initial)

    def _add(
        self, name: str, initial: str, ends: Sequence[Element] = (), sources: Sequence[Element] = ()
    ) -> None:
        variable = element(
            "process_variable",
            element("boundary_conditions", *ends),
            element("source_terms", *sources),
            name=name,
            components=1,
            order=1,
            initial_condition=initial,
        )
        self.variables.append(variable)

    def _sources(self, index: int, name: str) -> list[Element]:
        if not self.layers.production[:, index].any():
            return []
        source = self._field("MeshElement", production_of(name))
        return [element("source_term", mesh=COLUMN, type="Volumetric", parameter=source)]

    def _ends(self, index: int, name: str) -> list[Element]:
        """With no condition the gradient is zero, as it is where an unbounded layer is cut."""
        conductances = self.layers.water_content * self.layers.dispersion[:, index]
        ends = zip((INLET, OUTLET), self.layers.conditions, conductances[[0, -1]], strict=False)
        return [
            self._end(mesh, f"{mesh}_{name}", end, index, conductance)
            for mesh, end, conductance in ends
            if end.a[index] or end.signals[index]
        ]

    def _end(self, mesh: str, name: str, end: Condition, index: int, conductance: float) -> Element:
        a, b, signal = end.a[index], end.b[index], end.signals[index]
        if a == 0:
            flux = self._signal(name, signal, conductance * end.gain / b)
            return element("boundary_condition", mesh=mesh, type="Neumann", parameter=flux)
        value = self._signal(name, signal, end.gain / a)
        if b == 0:
            return _dirichlet(mesh, value)
        alpha = self._constant(f"alpha_{name}", conductance * a / b)
        return element("boundary_condition", mesh=mesh, type="Robin", alpha=alpha, u_0=value)

    def _signal(self, name: str, signal: Signal, factor: float) -> str:
        times, values = _curve(signal, self.periods)
        if not np.ptp(values):
            return self._constant(name, factor * values[0])
        self.curves.append(element("curve", name=name, coords=times, values=values))
        scale = self._constant(f"scale_{name}", factor)
        return self._parameter(name, "CurveScaled", curve=name, parameter=scale)

    def _constant(self, name: str, value: float) -> str:
        return self._parameter(name, "Constant", value=value)

    def _field(self, kind: str, name: str) -> str:
        return self._parameter(name, kind, field_name=name)

    def _parameter(self, name: str, kind: str, **keys: object) -> str:
        self.parameters.append(element("parameter", name=name, type=kind, **keys))
        return name


def _dirichlet(mesh: str, parameter: str) -> Element:
    return element("boundary_condition", mesh=mesh, type="Dirichlet", parameter=parameter)


def _curve(signal: Signal, periods: Sequence[Period]) -> tuple[Array, Array]:
    """g at the end of each step, where backward Euler reads it. An impulse lasts for one step."""
    impulses = [part for part in signal if isinstance(part, Impulse)]
    all_times, all_values = [], []
    for period in periods:
        ends = np.linspace(period.start, period.end, period.steps + 1)[1:]
        at_ends = evaluate(signal, ends)
        at_ends[0] += (
            sum(each.impulse for each in impulses if each.start == period.start) / period.step
        )
        all_times.append(ends)
        all_values.append(at_ends)
    times, values = np.concatenate(all_times), np.concatenate(all_values)
    # The inner points of a level stretch add nothing.
    changes = np.diff(values) != 0
    needed = np.append(True, changes) | np.append(changes, True)
    return times[needed], values[needed]
