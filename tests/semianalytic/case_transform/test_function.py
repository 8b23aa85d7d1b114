"""`laplace` against closed forms over the whole plane, and against `solve` through `invert`."""

from dataclasses import replace

import numpy as np
import pytest

import plumebench as pb

D, R, THETA, LENGTH = 0.3, 1.7, 0.4, 2.0
X = np.array([1.3, 0.0, 2.0, 0.4, 1.3])
ANGLES = np.exp(1j * np.array([0, 0.7, -1.5, 2.2, -2.8, 3.1]))
PLANE = np.outer([1e-30, 1e-9, 0.03, 1.1, 40, 900], ANGLES).ravel()
ROUNDING = 2e-11  # of each value: exponents of up to 600, each with a few roundings


def column(length=LENGTH, velocity=0.5, signal=None, rate=0.2, **layer):
    return pb.Case(
        species=["A"],
        darcy_flux=THETA * velocity,
        layers=[pb.Layer(length, THETA, dispersion=D, retardation=R, **layer)],
        reactions=[pb.Reaction("A", rate=rate)] if rate else None,
        inlet=pb.Boundary("concentration", {"A": signal or pb.Impulse(1.0)}),
    )


def response(case, s, length=LENGTH, x=X, decay=None):
    """D C'' - v C' = (s R + decay) C,  with C(0) = 1 and C'(length) = 0."""
    model = case.coefficients
    velocity, decay = model.velocity[0], -model.matrix[0, 0, 0] if decay is None else decay
    root = np.sqrt(velocity**2 + 4 * D * (np.asarray(s)[:, None] * R + decay) + 0j)
    minus, plus = (velocity - root) / (2 * D), (velocity + root) / (2 * D)
    if length == np.inf:
        return np.exp(minus * x)
    reflected = [minus * np.exp((minus - plus) * (length - at)) for at in (x, 0)]
    return np.exp(minus * x) * (plus - reflected[0]) / (plus - reflected[1])


def assert_close(found, expected, rtol=ROUNDING):
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=0)


@pytest.mark.parametrize("length", [LENGTH, np.inf])
@pytest.mark.parametrize("velocity", [0.0, 0.5, 25.0, -12.0])
def test_one_layer_in_the_whole_plane(length, velocity):
    case = column(length, velocity)
    assert_close(pb.laplace(case, x=X)(PLANE)[..., 0], response(case, PLANE, length))


@pytest.mark.parametrize("velocity", [0.0, 25.0, -12.0])
def test_contents_of_an_unbounded_layer(velocity):
    case, x = column(np.inf, velocity, pb.Term(0.0), rate=0, initial=0.5), X[X > 0]
    root = np.sqrt(velocity**2 + 4 * D * R * PLANE[:, None])
    minus = (velocity - root) / (2 * D)
    if velocity > 0:
        minus = -2 * R * PLANE[:, None] / (velocity + root)
    assert_close(pb.laplace(case, x=x)(PLANE)[..., 0], -0.5 * np.expm1(minus * x) / PLANE[:, None])


def test_magnified_rounding_is_a_warning():
    """C is 0.5 / s, as the difference of two terms that grow by exp(100)."""
    transform = pb.laplace(column(velocity=60.0, signal=0.5, rate=0, initial=0.5), x=X)
    assert_close(transform(-1 + 1j), np.full((X.size, 1), 0.5 / (-1 + 1j)))
    with pytest.warns(pb.AccuracyWarning, match="rounding exceeds"):
        transform(-1500 + 500j)


def test_a_node_on_a_cut_leaves_the_others_alone():
    transform = pb.laplace(pb.load("fracture-chain"))
    s = 3 * transform.branch_points[-1].real * np.array([1, 1 + 1j])
    assert_close(transform(s)[1], transform(s[1]))


def test_huge_and_tiny_s_together():
    case, s, x = column(np.inf, 0.0, rate=0), np.array([1e-200, 1j, 1e200]), np.array([0, 1e-100])
    assert_close(pb.laplace(case, x=x)(s)[..., 0], response(case, s, np.inf, x))
    rate = pb.laplace(case, x=[0], quantity="rate")(s)
    assert_close(rate[:, 0, 0], THETA * np.sqrt(D * R * s))


def test_a_resonance_of_the_layer_alone_is_no_pole():
    case, s = column(velocity=0.0, rate=0), [-D / R * (np.pi / LENGTH) ** 2]
    assert_close(pb.laplace(case, x=X)(s)[..., 0], response(case, s))


def network(length, velocity, matrix):
    return replace(
        column(length, velocity, rate=0),
        species=["A", "B", "C"][: len(matrix)],
        matrix=matrix,
    )


@pytest.mark.parametrize("length", [LENGTH, np.inf])
@pytest.mark.parametrize("velocity", [0.0, 25.0, -12.0])
def test_a_cycle_with_a_daughter(length, velocity):
    matrix = np.array([[-1.0, 0.4, 0], [0.7, -0.6, 0], [0.3, 0.2, -3.0]])
    case = network(length, velocity, matrix.tolist())
    rates, vectors = np.linalg.eig(matrix)
    modes = np.stack([response(case, PLANE, length, decay=-rate) for rate in rates], axis=-1)
    expected = (modes * np.linalg.inv(vectors)[:, 0]) @ vectors.T
    error = np.abs(pb.laplace(case, x=X)(PLANE) - expected)
    assert (error <= ROUNDING * np.abs(expected).max(axis=-1, keepdims=True)).all()


@pytest.mark.parametrize("gap", [0.0, 1e-14])
def test_equal_rates(gap):
    """The daughter is the rate times the parent's derivative by its decay."""
    case = network(np.inf, 0.5, [[-0.2, 0], [0.2, -0.2 - gap]])
    root = np.sqrt(0.25 + 4 * D * (PLANE[:, None] * R + 0.2))
    expected = 0.2 * X / root * response(case, PLANE, np.inf)
    assert_close(pb.laplace(case, x=X)(PLANE)[..., 1], expected)


SIGNALS = [
    (pb.Term(2.0, power=2, decay=0.3, start=1.5), lambda s: 4 * np.exp(-1.5 * s) / (s + 0.3) ** 3),
    (pb.Term(2.0, omega=3, phase=-np.pi / 2), lambda s: 6 / (s**2 + 9)),
    (pb.Term(2.0, start=1, stop=3), lambda s: -2 * np.exp(-s) * np.expm1(-2 * s) / s),
    (pb.Impulse(2.0, start=0.7), lambda s: 2 * np.exp(-0.7 * s)),
    (pb.Table([1, 2, 3], [0, 2, 0]), lambda s: 2 * np.exp(-s) * (np.expm1(-s) / s) ** 2),
    (pb.Table([0, 2], [3, 1], "step"), lambda s: (3 - 2 * np.exp(-2 * s)) / s),
]


@pytest.mark.parametrize(("signal", "transform"), SIGNALS)
def test_sources(signal, transform):
    case, s = column(signal=signal), PLANE[np.abs(PLANE) < 50]
    expected = response(case, s) * transform(s)[:, None]
    assert_close(pb.laplace(case, x=X)(s)[..., 0], expected)


def test_zero_is_a_pole_of_a_step_but_not_of_a_pulse():
    pulse = column(signal=pb.Term(2.0, stop=3), initial=0.5)
    expected = (6 - 0.5 * R / -pulse.coefficients.matrix[0, 0, 0]) * response(pulse, [0.0])[0]
    expected += 0.5 * R / -pulse.coefficients.matrix[0, 0, 0]
    assert_close(pb.laplace(pulse, x=X)(0)[:, 0], expected)
    assert not np.isfinite(pb.laplace(column(signal=1.0), x=X)(0)).any()


def some_output(case):
    times = case.times()
    return case.positions()[[-1, 0, -1]], times[np.isfinite(times)].max()


NAMES = ["problem-d", "equal-rates", "fracture-chain", "finite-mass-landfill", "measured-source"]
CASES = [
    *map(pb.load, [*NAMES, "seasonal", "two-site-impulse"]),
    *(pb.random_case(seed) for seed in (2, 6, 12)),
    *(pb.random_case(seed, family="mixed") for seed in (2, 3, 8, 12)),
]


@pytest.mark.filterwarnings("ignore::cases.InputWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_it_inverts_to_the_solution_and_is_the_sum_of_its_parts(case):
    x, t = some_output(case)
    transform, exact = pb.laplace(case, x=x), pb.solve(case, x=x, t=t)
    error = np.abs(pb.invert(transform, t).values - exact.concentration[0])
    assert error.max() <= 2e-10 * exact.peak  # the tolerance of each

    s = transform.growth + np.array([3, 2 - 5j, -1 + 4j]) / t
    terms = [np.exp(-s * delay)[:, None, None] * part(s) for delay, part in transform.parts]
    assert np.abs(sum(terms) - transform(s)).max() <= ROUNDING * np.abs(terms).max()


@pytest.mark.parametrize("quantity", ["flux", "mass", "rate", "total", "store:immobile"])
def test_quantities_on_talbots_contour(quantity):
    store = pb.Store("immobile", water_content=0.1, exchange=0.3, initial=0.4)
    case = column(signal=pb.Term(2.0, start=0.5, stop=1), stores=[store])
    parts = pb.laplace(case, x=X, quantity=quantity).parts
    found = sum(pb.invert(part, 3 - delay, method="talbot").values for delay, part in parts)
    exact = pb.solve(case, x=X, t=3, quantity=quantity)
    assert np.abs(found - exact.concentration[0]).max() <= 1e-8 * exact.peak


@pytest.mark.slow
def test_a_periodic_table_is_not_taken_for_its_mean():
    times = np.arange(400) / 4
    case = column(signal=pb.Table(times, 1 + (np.arange(400) % 2), "linear"))
    exact = pb.solve(case, x=[0.1], t=80.1)
    found = pb.invert(pb.laplace(case, x=[0.1]), 80.1, tolerance=1e-6)
    assert np.abs(found.values - exact.concentration[0]).max() <= 1e-6 * exact.peak


@pytest.mark.slow
def test_nor_is_a_pattern_of_layers():
    layers = [pb.Layer(0.1, THETA, dispersion=1e-4, initial=index % 2) for index in range(60)]
    case = replace(column(), layers=layers, inlet=pb.Boundary("concentration", {"A": 0.5}))
    exact = pb.solve(case, x=[5.9], t=8.05)
    found = pb.invert(pb.laplace(case, x=[5.9]), 8.05)
    true = float(pb.solve_digits(case, 16, x=[5.9], t=8.05).concentration.item())
    assert abs(found.values.item() - true) <= found.error_estimate.item()  # the third harmonic too
    assert np.abs(found.values - exact.concentration[0]).max() <= 2e-10 * exact.peak


def test_a_long_table():
    times = np.arange(10_000.0)
    transform = pb.laplace(column(signal=pb.Table(times, 1 + times % 2, "step")), x=[0])
    assert len(transform.parts) == 10_000
    delay, last = transform.parts[-1]
    assert (delay, last.poles, len(last.parts)) == (9999, (0,), 1)
    assert [delay for delay, _ in transform.parts[2:4]] == [2, 3]
    assert_close(last(2j).item(), 1 / 2j)
    assert_close(transform(0.1).item(), (1 + 1 / (1 + np.exp(0.1))) / 0.1)


def test_singularities():
    signal = [pb.Term(1.0, decay=-0.5, omega=2, start=4), pb.Term(1.0, decay=3, stop=1)]
    case = column(np.inf, signal=signal)
    transform = pb.laplace(case, x=X)
    assert (transform.growth, transform.frequency) == (0.5, 2)
    assert transform.poles == (0.5 + 2j, 0.5 - 2j)
    assert_close(transform.branch_points, [(case.coefficients.matrix.item() - 0.25 / 4 / D) / R])
    assert [(delay, part.growth, part.poles) for delay, part in transform.parts] == [
        (0, 0, (-3,)),
        (1, 0, (-3,)),
        (4, 0.5, transform.poles),
    ]
    assert "are real" in transform.singularities
    assert "Delays of up to 4" in transform.singularities
    assert "Delays" not in transform.parts[2][1].singularities
    cycle = pb.laplace(network(LENGTH, 0.5, [[-1, 2], [-2, -1]]), x=X)
    assert "may be complex" in cycle.singularities
    assert_close(cycle.frequency, 2 / R)
    assert len(repr(transform)) < 80


def test_shapes_and_species_that_nothing_feeds():
    case = replace(column(), species=["B", "A"])
    transform = pb.laplace(case, x=X)
    for s in (2, [], [1, 2j], np.ones((2, 3))):
        assert transform(s).shape == (*np.shape(s), X.size, 2)
    assert_close(transform(2), np.stack([0 * X, response(column(), [2])[0]], axis=-1))
    for length in (LENGTH, np.inf):
        empty = pb.laplace(column(length, signal=pb.Term(0.0)), x=X)
        assert not pb.invert(empty, 1.0).values.any()
        assert not empty.parts[0][1](1j).any()


def test_mpmath():
    mpmath = pytest.importorskip("mpmath")
    case = column(signal=1.0)
    transform = pb.laplace(case, x=[1])
    found = mpmath.invertlaplace(lambda s: transform(s).item(), 2, method="talbot", degree=20)
    assert abs(found - pb.solve(case, x=1, t=2).concentration.item()) < 1e-10


@pytest.mark.parametrize("s", ["1", None, [1, None], [1, [2]], np.nan, [1, np.inf], True, 10**400])
def test_bad_s(s):
    with pytest.raises(pb.InputError, match="s must be"):
        pb.laplace(column(), x=X)(s)


def test_routes():
    case = column()
    for route in pb.ROUTES:
        assert_close(pb.laplace(case, x=X, route=route)(PLANE)[..., 0], response(case, PLANE))
    with pytest.raises(pb.RouteError, match="defective"):
        pb.laplace(pb.load("equal-rates"), route="case-i")
