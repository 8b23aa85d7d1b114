import numpy as np
import pytest

from cases import Boundary, Case, Layer
from finitevolume.domain import bounded


@pytest.fixture
def domain_of():
    """The domain of a case, for points up to `furthest` and times up to `until`."""
    return lambda case, furthest=0.0, until=1.0: bounded(case.coefficients, furthest, until)


@pytest.fixture
def two_layers():
    """Two species that feed each other, with Robin ends. No coefficient is 0 or 1."""
    layers = [
        Layer(
            thickness,
            water_content,
            dispersion=[0.3 * scale, 0.7 / scale],
            retardation=[1.9 * scale, 1.3],
            matrix=(scale * np.array([[-0.8, 0.15], [0.6, -0.4]])).tolist(),
            initial=[0.2 * scale, 0.9],
            production=[0.05, 0.11 * scale],
        )
        for thickness, water_content, scale in [(1.2, 0.25, 1.1), (0.8, 0.4, 2.3)]
    ]
    inlet = Boundary("robin", {"A": 1.5, "B": 0.4}, a=[0.7, 1.2], b=[0.3, 0.6])
    outlet = Boundary("robin", {"A": 0.3, "B": 0.8}, a=[0.2, 0.5], b=[1.4, 0.9])
    return Case(["A", "B"], layers, inlet, outlet=outlet, darcy_flux=0.12)
