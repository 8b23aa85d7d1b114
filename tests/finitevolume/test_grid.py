"""The nodes of a layer stand at even steps of its map N(x)."""

import numpy as np
import pytest

from cases import Boundary, Case, Layer, Term
from finitevolume.grid import Grading, share_out, uniform


@pytest.fixture
def graded(domain_of):
    def build(darcy_flux=0.12, source=1.5, thicknesses=(1.2, 0.8), dispersion=0.01):
        layers = [Layer(size, 0.3, dispersion=dispersion, retardation=1.7) for size in thicknesses]
        case = Case(["c"], layers, Boundary("concentration", {"c": source}), darcy_flux=darcy_flux)
        return Grading(domain_of(case), np.array([0.5, 4.0]))

    return build


@pytest.mark.parametrize("darcy_flux", [0.12, 0, -0.12])
def test_the_nodes_invert_the_map(graded, darcy_flux):
    grading = graded(darcy_flux, Term(1.5, omega=3))
    for layer, depths in enumerate(grading.grid(grading.counts).depths):
        assert (depths[0], depths[-1]) == (0, grading.thickness[layer])
        even = np.linspace(0, grading.total[layer], grading.counts[layer] + 1)
        mapped = grading.cells_to(depths, np.full(depths.size, layer))
        np.testing.assert_allclose(mapped, even, atol=1e-11)  # rounding, times the map's slope


def test_halving_keeps_every_node(graded):
    grading = graded()
    coarse, fine = grading.grid(grading.counts), grading.grid(2 * grading.counts)
    for old, new in zip(coarse.depths, fine.depths, strict=True):
        np.testing.assert_allclose(new[::2], old, atol=1e-14)


def test_the_map_is_smooth(graded):
    """The ratio of neighbouring cells is 1 + O(h), which keeps the scheme of second order."""
    grading = graded()

    def unevenness(factor):
        widths = np.diff(grading.grid(factor * grading.counts).depths[0])
        return np.abs(np.diff(np.log(widths))).max()

    assert unevenness(8) / unevenness(16) == pytest.approx(2, rel=0.05)


def test_reversing_the_flow_mirrors_the_grid(graded):
    forward, backward = graded(0.12), graded(-0.12)
    mirrored = 1.2 - backward.grid(backward.counts).depths[0][::-1]
    np.testing.assert_allclose(forward.grid(forward.counts).depths[0], mirrored, atol=1e-13)


def test_the_edge_cells_resolve_a_boundary_layer(graded):
    grading = graded(dispersion=1e-5)
    widths = np.diff(grading.grid(grading.counts).depths[0])
    assert max(widths[0], widths[-1]) < 1e-5 / 0.4  # D / v


def test_a_wave_is_resolved_until_it_has_faded(graded):
    """In still water its wavenumber is sqrt(omega R / D). No cell spans a radian of it."""
    grading = graded(darcy_flux=0, source=Term(1.5, omega=30))
    radians = grading.grid(grading.counts).depths[0] * np.sqrt(30 * 1.7 / 0.01)
    assert np.diff(radians)[radians[:-1] < 3].max() < 1


def test_a_film_is_thin(graded):
    assert graded(thicknesses=(1.2, 1e-6, 0.8)).thin.tolist() == [False, True, False]


@pytest.mark.parametrize("nodes", [4, 17, 41])
def test_every_interface_has_a_node(nodes):
    grid = uniform(np.array([1e-6, 3.0, 1.0]), nodes)
    assert grid.nodes == nodes
    assert [depths[-1] for depths in grid.depths] == [1e-6, 3.0, 1.0]


def test_the_papers_grid_when_it_fits():
    np.testing.assert_allclose(uniform(np.array([0.3, 0.2, 0.5]), 101).widths, 0.01)


def test_spare_cells_go_to_the_largest_remainders():
    assert share_out(10, np.array([2.2, 3.7, 4.1])).tolist() == [2, 4, 4]


def test_the_cell_peclet_number(two_layers):
    """v h / D is largest for A in the first layer."""
    model = two_layers.coefficients
    assert uniform(model.thickness, 11).cell_peclet(model) == pytest.approx(0.48 * 0.2 / 0.33)
