"""Eight nodes of one layer give a polynomial of degree 7 exactly, with its slope."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from finitevolume.grid.nodes import Grid
from finitevolume.sampling.interpolation import weights

ROUNDING = 1e-10


@pytest.mark.parametrize(("nodes", "degree"), [(2, 1), (4, 3), (8, 7), (13, 7)])
def test_a_polynomial_in_each_layer_is_exact_up_to_the_interface(nodes, degree):
    depths = np.linspace(0, 1, nodes) ** 1.3
    random = np.random.default_rng(0)
    first, second = (Polynomial(random.uniform(-1, 1, degree + 1)) for _ in range(2))
    second += first(1) - second(0)
    nodal = np.append(first(depths), second(depths[1:]))
    x = np.array([0, 0.03, 0.5, 0.98, 1])
    for layer, exact in enumerate((first, second)):
        value, slope = weights(Grid([depths, depths]), np.full(x.size, layer), x)
        np.testing.assert_allclose(value @ nodal, exact(x), atol=ROUNDING)
        np.testing.assert_allclose(slope @ nodal, exact.deriv()(x), atol=ROUNDING)


def test_the_stencil_is_centred():
    value, _ = weights(Grid([np.arange(21.0)]), np.array([0]), np.array([10.5]))
    assert np.flatnonzero(value.toarray()).tolist() == list(range(7, 15))


@pytest.mark.parametrize("end", [0, -1])
def test_an_end_node_can_be_left_out(end):
    depths = np.linspace(0, 1, 12)
    nodal = (depths + 0.5) ** 7
    nodal[end] = 1e3
    _, slope = weights(Grid([depths]), np.array([0]), depths[[end]], (end == 0, end == -1))
    np.testing.assert_allclose(slope @ nodal, 7 * (depths[end] + 0.5) ** 6, atol=ROUNDING)
