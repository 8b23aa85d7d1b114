import numpy as np
import pytest

from cases import Boundary, Case, Layer, Reaction, Table, Term


def unbounded(velocity, source=1.5):
    layer = Layer(np.inf, 0.3, velocity, dispersion=0.2, retardation=2.5)
    return Case(["c"], [layer], Boundary("concentration", {"c": source}))


def test_only_fed_species_are_kept(domain_of):
    layer = Layer(2, 0.3, 0.4, dispersion=[0.1, 0.2, 0.3])
    inlet = Boundary("flux", {"B": 1.5})
    reactions = [Reaction("B", 0.7, to={"C": 0.8})]
    domain = domain_of(Case(list("ABC"), [layer], inlet, reactions=reactions))
    assert domain.kept.tolist() == [1, 2]
    assert domain.model.species == ("B", "C")
    assert domain.model.dispersion.tolist() == [[0.2, 0.3]]


def test_a_cut_is_felt_by_exp_minus_36(domain_of):
    """Against the flow an effect falls as exp(-v x / D), and at rest as exp(-R x^2 / (4 D t))."""
    margin = domain_of(unbounded(0.4), 3.0, np.inf).model.edges[-1] - 3
    assert 0.4 * margin / 0.2 == pytest.approx(36)
    margin = domain_of(unbounded(0), 3.0, 7.0).model.edges[-1] - 3
    assert 2.5 * margin**2 / (4 * 0.2 * 7) == pytest.approx(36)


def test_the_switches_before_a_time(domain_of):
    source = [Term(2, start=0.5, stop=9), Table([0.5, 2, 4], [0, 3, 1])]
    assert domain_of(unbounded(0.4, source)).switches(4.0).tolist() == [0, 0.5, 2]
