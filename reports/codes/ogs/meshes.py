"""The column as lines, with a material for each layer, and the parts of it that conditions name."""

from pathlib import Path

import numpy as np

from cases import Case
from cases.model.fields import Array

from ..vtk.mesh import import_meshio
from .components import Components
from .grids import Grid

COLUMN, INLET, OUTLET = "column", "inlet", "outlet"

# A store's component must fall to 0 beyond its layer. Over a whole cell that would be an error of
# order h, so this share of a cell is split off for it. A thinner one would lose more digits.
_SLIVER = 1e-6


def outside(layer: int) -> str:
    return f"outside_layer_{layer + 1}"


def initial_of(component: str) -> str:
    return f"initial_{component}"


def production_of(component: str) -> str:
    return f"production_{component}"


def write_meshes(case: Case, components: Components, grid: Grid, folder: Path) -> list[str]:
    """Returns the names of the files, that of the column first."""
    meshio, layers = import_meshio(), case.coefficients
    x, materials, layer_of = _nodes_and_cells(grid, set(components.homes.values()))
    points, nodes = np.outer(x, [1, 0, 0]), np.arange(len(x))

    initial = _initial(case, components, x, materials)
    on_nodes = dict(zip(map(initial_of, components.names), initial.T, strict=True))
    sources = (layers.water_content[:, None] * layers.production)[materials]
    on_cells = dict(zip(map(production_of, components.names), sources.T, strict=False))
    on_cells["MaterialIDs"] = materials.astype(np.int32)
    # The chemical system and the sources take the column as a part of itself.
    on_nodes["bulk_node_ids"] = nodes.astype(np.uint64)
    on_cells["bulk_element_ids"] = nodes[:-1].astype(np.uint64)
    lines = [("line", np.column_stack([nodes[:-1], nodes[1:]]))]
    cell_data = {name: [values] for name, values in on_cells.items()}
    meshes = {COLUMN: meshio.Mesh(points, lines, on_nodes, cell_data)}

    parts = {INLET: nodes[:1], OUTLET: nodes[-1:]}
    for layer in sorted(set(components.homes.values())):
        own = np.flatnonzero(layer_of == layer)
        if (others := np.setdiff1d(nodes, [own, own + 1])).size:
            parts[outside(layer)] = others
    for name, chosen in parts.items():
        meshes[name] = meshio.Mesh(
            points[chosen],
            [("vertex", np.arange(len(chosen))[:, None])],
            {"bulk_node_ids": chosen.astype(np.uint64)},
            {"bulk_element_ids": [np.minimum(chosen, len(materials) - 1).astype(np.uint64)]},
        )

    for name, mesh in meshes.items():
        meshio.vtu.write(folder / f"{name}.vtu", mesh)
    return [f"{name}.vtu" for name in meshes]


def _nodes_and_cells(grid: Grid, with_stores: set[int]) -> tuple[Array, Array, Array]:
    """Positions, each cell's material, and its layer, which for a sliver is -1."""
    edges = np.append(0.0, np.cumsum(grid.thickness))
    x, materials, layer_of = [0.0], [], []
    for layer, cells in enumerate(grid.cells):
        if layer and with_stores & {layer - 1, layer}:
            x.append(edges[layer] + _SLIVER * grid.thickness[layer] / cells)
            materials.append(layer)
            layer_of.append(-1)
        x += np.linspace(edges[layer], edges[layer + 1], cells + 1)[1:].tolist()
        materials += [layer] * cells
        layer_of += [layer] * cells
    return np.array(x), np.array(materials), np.array(layer_of)


def _initial(case: Case, components: Components, x: Array, materials: Array) -> Array:
    """By node and component. At an interface it is the mean that keeps the mass."""
    capacity = case.coefficients.water_content[:, None] * components.retardation
    weights = np.diff(x)[:, None] * capacity[materials]

    def of_both_sides(by_cell: Array) -> Array:
        padded = np.pad(by_cell, [(1, 1), (0, 0)])
        return padded[:-1] + padded[1:]

    return of_both_sides(weights * components.initial[materials]) / of_both_sides(weights)
