"""The coefficients of layers against values worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
from cases import InputError, Layer, Reaction
from cases.model.reactions import reaction_matrix


def test_velocity_and_dispersion_follow_from_the_darcy_flux(small):
    """v = q / theta and D = dispersivity |v|."""
    model = replace(small, darcy_flux=-0.09).coefficients
    assert_allclose(model.edges, [0, 2, 5])
    assert_allclose(model.velocity, [-0.45, -0.2])
    assert_allclose(model.dispersion, [[0.135, 0.135], [0.1, 0.1]])


def test_a_parent_has_a_column_of_the_matrix():
    reactions = [
        Reaction("A", rate=0.2, to={"B": 0.25, "C": 0.5}),
        Reaction("A", rate=0.1),
        Reaction("C", half_life=np.log(2) / 3, to={"A": 0.4}),
    ]
    expected = [[-0.3, 0, 1.2], [0.05, 0, 0], [0.1, 0, -3]]
    assert_allclose(reaction_matrix(None, reactions, ["A", "B", "C"]), expected)


def test_a_layer_s_own_reactions_replace_those_of_the_case(small):
    inert = replace(small.layers[1], reactions=[])
    model = replace(small, layers=[small.layers[0], inert]).coefficients
    assert_allclose(model.matrix, [[[-0.07, 0], [0.056, 0]], np.zeros((2, 2))])


def test_a_layer_that_rounding_would_lose_is_refused(small):
    with pytest.raises(InputError, match=r"layer 3: thickness 1e-14 is lost .* depth of 5"):
        replace(small, layers=[*small.layers, Layer(1e-14, 0.3, dispersion=2)])


def test_derived_coefficients(small_text):
    text = small_text.replace(
        "retardation = [2.5, 1.4]", "bulk_density = 1.6\nkd = { B = 0.25 }\ndiffusion = 0.01"
    )
    model = cases.loads(
        'decay_phase = "total"\n' + text.replace("rate = 0.07", "half_life = 4")
    ).coefficients
    rate = np.log(2) / 4
    np.testing.assert_allclose(model.retardation[0], [1, 3])
    np.testing.assert_allclose(model.dispersion[0], 0.3 * 0.6 + 0.01)
    np.testing.assert_allclose(model.matrix[1], [[-1.7 * rate, 0], [0.8 * 1.7 * rate, 0]])
