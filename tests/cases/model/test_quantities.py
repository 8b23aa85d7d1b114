"""Where each quantity has a meaning, and its value at t = 0."""

from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

from cases import Boundary, Case, InputError, Layer, Store
from cases.model.request import Request

SITES = Store("sorption", "sites", bulk_density=1.5, kd=[2, 0], rate=0.3)
CLAY = Store("slab", "clay", 0.2, size=0.1, diffusion=2, retardation=4, initial=7, stores=[SITES])
WATER = Store("immobile", water_content=0.1, exchange=0.6)
ROCK = Store("matrix", porosity=0.02, area=50, diffusion=7)
SAND = Layer(2, 0.25, dispersion=0.2, retardation=3, initial=[2, 6])


def column(*stores):
    """Plain sand up to x = 2, the stores from there to 4, and sand again."""
    layers = [SAND, replace(SAND, initial=5, stores=stores), SAND]
    inlet = Boundary("reservoir", height=3, initial={"B": 9})
    return Case(["A", "B"], layers, inlet, darcy_flux=0.4)


@pytest.mark.parametrize(
    ("quantity", "x", "expected"),
    [
        ("resident", [0, 1, 2, 3], [[0, 9], [2, 6], [2, 6], [5, 5]]),
        ("rate", [1, 3], [[0.8, 2.4], [2, 2]]),
        ("mass", [1], [[0, 0]]),
        # 0.25 x 3 x 5 + 0.1 x 5 + 0.2 x 4 x 7, and for A also 1.5 x 2 x 7
        ("total", [2, 3], [[1.5, 4.5], [30.85, 9.85]]),
        ("store:clay", [2, 3, 4], [[7, 7]] * 3),
        ("store:immobile", [3], [[5, 5]]),
        ("store:sites", [3], [[7, 0]]),
    ],
)
def test_the_values_at_the_start(quantity, x, expected):
    values, _ = Request.of(column(CLAY, WATER), x, [0], quantity, 1e-6).blank()
    assert_allclose(values[0], expected)


@pytest.mark.parametrize(
    ("stores", "quantity", "x", "message"),
    [
        ([], "store:clay", 3, "needs a store, and the case has none"),
        ([CLAY], "store:cley", 3, "did you mean 'store:clay'"),
        ([CLAY], "totl", 3, "did you mean 'total'"),
        ([CLAY], "store:clay", 1, "x = 1 is in a layer without that store; ask for x from 2 to 4"),
        ([WATER, WATER], "store:immobile", 3, "layer 2 has 2 stores of type 'immobile'; name them"),
        ([ROCK], "store:matrix", 3, "unbounded rock has no mean concentration"),
        ([ROCK], "total", 3, "rock of layer 2 has an initial concentration"),
    ],
)
def test_a_quantity_without_meaning_is_refused(stores, quantity, x, message):
    with pytest.raises(InputError, match=message):
        Request.of(column(*stores), [x], [1], quantity, 1e-6)


def test_rock_that_starts_clean_has_a_total():
    values, _ = Request.of(column(replace(ROCK, initial=0)), [3], [0], "total", 1e-6).blank()
    assert_allclose(values, 0.25 * 3 * 5)
