"""The project file. The case's own units stand in it, since OpenGeoSys converts none.

Density, viscosity and permeability are 1 and the pressure is 0, so that the body force is the Darcy
flux. The equations are then linear from the start, and are assembled once.
"""

from collections.abc import Sequence
from xml.etree.ElementTree import Comment, Element

import numpy as np

from cases import Case

from .components import Components
from .elements import element, leaf, with_attribute
from .grids import Grid, Period
from .meshes import COLUMN
from .variables import PRESSURE, Variables

RESULTS = "concentrations"
_PROCESS, _NONLINEAR, _LINEAR = "transport", "picard", "direct"


def project_of(case: Case, components: Components, grid: Grid, meshes: Sequence[str]) -> Element:
    variables = Variables(case, components, grid.periods)
    media = [_medium(case, components, layer) for layer in range(len(grid.cells))]
    picard = element(
        "nonlinear_solver", name=_NONLINEAR, type="Picard", max_iter=1, linear_solver=_LINEAR
    )
    direct = element("eigen", solver_type="SparseLU", scaling="true")
    return element(
        "OpenGeoSysProject",
        element("meshes", *(leaf("mesh", name) for name in meshes)),
        element("processes", _process(case, components)),
        element("media", *media),
        element("time_loop", _stepping(grid.periods), _output(case, components, grid.periods)),
        *_chemical_system(components),
        variables.parameters,
        variables.curves,
        variables.variables,
        element("nonlinear_solvers", picard),
        element("linear_solvers", element("linear_solver", direct, name=_LINEAR)),
    )


def _process(case: Case, components: Components) -> Element:
    layers = case.coefficients
    concentrations = [leaf("concentration", name) for name in components.names]
    return element(
        "process",
        element("process_variables", *concentrations, pressure=PRESSURE),
        name=_PROCESS,
        type="ComponentTransport",
        integration_order=2,
        specific_body_force=layers.water_content[0] * layers.velocity[0],
        linear="true",
        # Sound here, since a signal changes only the right-hand side.
        linear_solver_compute_only_upon_timestep_change="true",
    )


def _medium(case: Case, components: Components, layer: int) -> Element:
    dissolved = [
        element(
            "component",
            _properties(
                pore_diffusion=components.dispersion[layer, index],
                retardation_factor=components.retardation[layer, index],
                decay_rate=components.decay_rates[layer, index],
            ),
            name=name,
        )
        for index, name in enumerate(components.names)
    ]
    liquid = _properties(density=1, viscosity=1)
    phase = element("phase", element("components", *dissolved), liquid, type="AqueousLiquid")
    soil = _properties(
        permeability=1,
        porosity=case.coefficients.water_content[layer],
        longitudinal_dispersivity=0,  # pore_diffusion holds all of D, which may differ by species
        transversal_dispersivity=0,
    )
    return with_attribute("id", layer, element("medium", element("phases", phase), soil))


def _properties(**values: float) -> Element:
    constants = [
        element("property", name=name, type="Constant", value=value)
        for name, value in values.items()
    ]
    return element("properties", *constants)


def _chemical_system(components: Components) -> list[Element]:
    """OpenGeoSys takes reaction j to be of first order in component j, so each has one."""
    if not components.stoichiometry.any():
        return []
    reactions = []
    for gains in components.stoichiometry.T:
        rate = np.abs(gains).sum()
        reaction = element(
            "chemical_reaction",
            stoichiometric_coefficients=gains / (rate or 1),
            reaction_type="FirstOrderReaction",
            first_order_rate_constant=rate,
        )
        reactions.append(reaction)
    system = element(
        "chemical_system",
        element("chemical_reactions", *reactions),
        mesh=COLUMN,
        linear_solver=_LINEAR,
        number_of_components=len(reactions),
    )
    system.insert(0, Comment(" Gains only: each component's loss is its decay_rate. "))
    return [with_attribute("chemical_solver", "SelfContained", system)]


def _stepping(periods: Sequence[Period]) -> Element:
    pairs = [element("pair", repeat=each.steps, delta_t=each.step) for each in periods]
    process = element(
        "process",
        # Required, though a linear process is solved once in a step.
        element("convergence_criterion", type="DeltaX", norm_type="NORM2", reltol=1e-12),
        element("time_discretization", type="BackwardEuler"),
        element(
            "time_stepping",
            element("timesteps", *pairs),
            type="FixedTimeStepping",
            t_initial=0,
            t_end=periods[-1].end,
        ),
        nonlinear_solver=_NONLINEAR,
    )
    return element("processes", with_attribute("ref", _PROCESS, process))


def _output(case: Case, components: Components, periods: Sequence[Period]) -> Element:
    dissolved = components.names[: len(case.species)]
    return element(
        "output",
        element("variables", *(leaf("variable", name) for name in dissolved)),
        type="VTK",
        prefix=RESULTS,
        suffix="_ts_{:timestep}",
        fixed_output_times=np.unique(case.times()[case.times() > 0]),
    )
