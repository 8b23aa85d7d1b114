import numpy as np
import pytest

from finitevolume.grid.uniform import share_out, uniform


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
