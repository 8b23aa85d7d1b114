from dataclasses import replace

import semianalytic
from cases import Store
from reports.reference import digits_cost


def test_the_predicted_cost_of_multiple_precision_counts_stores(small):
    """Ten cylinders in a layer were measured at two to twelve times the cost of the layer."""
    stores = [Store("cylinder", water_content=0.01, size=0.1, diffusion=0.02)] * 10
    stored = replace(small, layers=[replace(layer, stores=stores) for layer in small.layers])
    rough = semianalytic.solve(small, x=[1])
    assert 2 < digits_cost(stored, rough, 16) / digits_cost(small, rough, 16) < 12
