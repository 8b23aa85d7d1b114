"""What the arrays of a case say of its column."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from cases import Boundary, InputError


def test_an_interface_belongs_to_the_layer_before_it(small):
    assert small.coefficients.layer_of(np.array([0, 2, 2.001, 5])).tolist() == [0, 0, 1, 1]


def test_only_rounding_is_forgiven_at_the_ends(small):
    assert small.positions([-1e-13, 5 + 1e-13]).tolist() == [0, 5]
    with pytest.raises(InputError, match="inside the column"):
        small.positions([5 + 1e-10])


def test_the_peclet_number_adds_up_over_layers(small):
    """Without diffusion, |v| h / D is h / dispersivity."""
    assert small.coefficients.peclet() == pytest.approx(2 / 0.3 + 3 / 0.5)
    unbounded = replace(small, layers=[small.layers[0], replace(small.layers[1], thickness=np.inf)])
    assert unbounded.coefficients.peclet(reach=9) == pytest.approx(2 / 0.3 + 7 / 0.5)


@pytest.mark.parametrize(
    ("value", "fed"),
    [({"A": 2}, [True, True]), ({"B": 2}, [False, True]), ({"A": 0}, [False, False])],
)
def test_a_source_feeds_its_species_and_their_descendants(small, value, fed):
    assert replace(small, inlet=Boundary("flux", value)).coefficients.fed().tolist() == fed


def test_cases_are_frozen(small):
    with pytest.raises(FrozenInstanceError):
        small.darcy_flux = 1
