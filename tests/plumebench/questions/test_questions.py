"""Arrival times and peaks against closed forms. 1e-8 leaves a digit over the 1e-9 worked for."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfcinv

import plumebench as pb
from plumebench.closed_forms import ogata_banks, van_genuchten

INF = math.inf
slow = pytest.mark.slow


def half_line(source=1.0, velocity=0.5, dispersion=0.2, **more):
    layer = pb.Layer(INF, 0.3, velocity=velocity, dispersion=dispersion, retardation=2)
    return pb.Case(["A"], [layer], pb.Boundary("concentration", {"A": source}), **more)


def step(t, velocity=0.5, dispersion=0.2):
    return ogata_banks(5, t, velocity=velocity, dispersion=dispersion, retardation=2).item()


def vessel(reactions, species=("A", "B"), **layer):
    layer = pb.Layer(1, 0.3, velocity=0, dispersion=0.7, **layer)
    return pb.Case(species, [layer], pb.Boundary(), reactions=reactions)


def close(value):
    return pytest.approx(value, rel=1e-8, abs=0)


@pytest.mark.parametrize("level", [1e-20, 0.1, 0.999])
@pytest.mark.parametrize("velocity", [0.5, 0])
def test_a_step(level, velocity):
    expected = brentq(lambda t: step(t, velocity) - level, 0.1, 1e12, maxiter=300)
    assert pb.arrival_time(half_line(velocity=velocity), x=5, level=level) == close(expected)


@pytest.mark.parametrize("velocity", [0.5, 0, -0.1])
def test_a_steady_state_is_only_approached(velocity):
    case, steady = half_line(velocity=velocity), min(1, math.exp(5 * velocity / 0.2))
    assert pb.peak(case, x=5) == (close(steady), INF)
    assert pb.arrival_time(case, x=5, level=steady) == INF
    assert pb.arrival_time(case, x=5, level=1.01 * steady) == INF


@pytest.mark.parametrize(
    ("dispersion", "start"), [(0.2, 0), pytest.param(1e-5, 0, marks=slow), (1e-3, 1e4)]
)
def test_an_impulse(dispersion, start):
    """c = x / sqrt(4 pi D t^3) exp(-(x - v t)^2 / (4 D t)), with v and D over R."""
    v, d = 0.25, dispersion / 2
    when = (math.hypot(3 * d, 5 * v) - 3 * d) / v**2

    def curve(t):
        return 5 / math.sqrt(4 * math.pi * d * t**3) * math.exp(-((5 - v * t) ** 2) / (4 * d * t))

    case = half_line(pb.Impulse(1, start), dispersion=dispersion)
    found = pb.peak(case, x=5)
    assert (found.concentration, found.time - start) == (close(curve(when)), close(when))
    level = (1 - 1e-6) * curve(when)
    expected = brentq(lambda t: curve(t) - level, 1, when)
    assert pb.arrival_time(case, x=5, level=level) - start == close(expected)
    assert pb.arrival_time(case, x=5, level=(1 + 1e-6) * curve(when)) == INF


def test_a_level_at_the_very_peak_is_in_doubt():
    case = half_line(pb.Impulse(1))
    top, when = pb.peak(case, x=5)
    with pytest.warns(pb.AccuracyWarning, match="cannot be resolved"):
        assert pb.arrival_time(case, x=5, level=top) == pytest.approx(when, rel=1e-5)


def test_a_later_hump_is_higher_and_until_hides_it():
    one = half_line(pb.Impulse(1))
    two = half_line([pb.Impulse(1), pb.Impulse(3, start=900)])
    top, when = pb.peak(one, x=5)
    assert pb.peak(two, x=5) == (close(3 * top), close(900 + when))
    assert pb.peak(two, x=5, until=800) == (close(top), close(when))
    assert pb.arrival_time(two, x=5, level=0.99 * top) < when
    assert 900 < pb.arrival_time(two, x=5, level=2 * top) < 900 + when
    assert pb.arrival_time(two, x=5, level=2 * top, until=800) == INF
    assert pb.peak(half_line(), x=5, until=15) == (close(step(15)), 15)


def test_jumps_at_the_inlet():
    case = half_line(pb.Table([0, 3, 7], [1, 4, 2], "step"))
    assert [pb.arrival_time(case, x=0, level=level) for level in (1, 4, 5)] == [0, 3, INF]
    assert pb.peak(case, x=0) == (4, 3)
    ramp = half_line(pb.Table([0, 3, 7], [0, 6, 2]))
    assert pb.arrival_time(ramp, x=0, level=5) == close(2.5)
    assert pb.peak(ramp, x=0) == (6, 3)
    assert pb.peak(half_line(pb.Term(1, start=2)), x=0, quantity="rate") == (INF, 2)


@slow
def test_a_chain_from_seconds_to_a_billion_years():
    """Bateman: B = a / (b - a) (exp(-a t) - exp(-b t)), which C follows within seconds."""
    a, b, c = 1e-9, 1e-5, 1e7
    reactions = [
        pb.Reaction("A", rate=a, to={"B": 1}),
        pb.Reaction("B", rate=b, to={"C": 1}),
        pb.Reaction("C", rate=c),
    ]
    case = vessel(reactions, ("A", "B", "C"), initial={"A": 1})
    when = math.log(b / a) / (b - a)
    top = a / b * math.exp(-a * when)
    assert pb.peak(case, "C", x=0.5) == (close(top * b / c), pytest.approx(when, rel=1e-6))
    assert pb.peak(case, "A", x=0.5) == (1, 0)
    assert pb.arrival_time(case, "A", x=0.5, level=1) == 0


def test_a_wave_and_a_slow_rise_at_the_inlet():
    assert pb.peak(half_line(pb.Term(2, omega=0.1, phase=-1)), x=0) == (close(2), close(10))
    rising = half_line([2, pb.Term(-2, decay=0.1)])
    assert pb.peak(rising, x=0) == (2, INF)
    assert pb.arrival_time(rising, x=0, level=2) == INF


def test_a_faint_pulse_before_a_strong_source():
    both = half_line([pb.Impulse(1e-17), pb.Term(1, start=50)])
    expected = pb.arrival_time(half_line(pb.Impulse(1)), x=5, level=1e-3)
    assert pb.arrival_time(both, x=5, level=1e-20) == close(expected)


@pytest.mark.parametrize("rate", [15, 40])
def test_a_curve_that_decay_keeps_below_rounding(rate):
    case = half_line(reactions=[pb.Reaction("A", rate=rate)])
    level = van_genuchten(5, 1.7, velocity=0.5, dispersion=0.2, retardation=2, decay=rate).item()
    assert level < 1e-16
    assert pb.arrival_time(case, x=5, level=level) == close(1.7)
    steady = math.exp(5 * (0.5 - math.sqrt(0.25 + 0.8 * rate)) / 0.4)
    assert pb.peak(case, x=5) == (close(steady), INF)


def test_a_point_that_misses_an_interface_by_rounding():
    """Between like layers, a step in the initial values jumps at once to its mean."""
    layers = [
        pb.Layer(thickness, 0.3, velocity=0, dispersion=0.2, initial=initial)
        for thickness, initial in [(0.7, 0), (0.1, 4), (3, 0)]
    ]
    case = pb.Case(["A"], layers, pb.Boundary())
    assert pb.peak(case, x=0.8) == (close(2), 0)
    assert pb.arrival_time(case, x=0.8, level=1) == 0


def test_growth_without_bound():
    filling = vessel(None, ["A"], production=0.3, retardation=2)
    assert pb.arrival_time(filling, x=0.5, level=3e6) == close(2e7)
    assert pb.peak(filling, x=0.5) == (INF, INF)
    breeding = replace(vessel(None, ["A"], initial=2), matrix=[[0.4]])
    assert pb.arrival_time(breeding, x=0.5, level=2e30) == close(math.log(1e30) / 0.4)
    assert pb.peak(breeding, x=0.5) == (INF, INF)


def test_the_mass_of_a_pulse_levels_off():
    case = half_line(pb.Term(2, stop=3))
    assert pb.peak(case, x=5, quantity="mass") == (close(0.3 * 0.5 * 2 * 3), INF)


@slow
def test_an_endless_wave():
    """Its amplitude falls as exp(x (v - sqrt(v^2 + 4 D R i omega)) / (2 D))."""
    case = half_line([1.0, pb.Term(0.5, omega=0.4, phase=1)])
    crest = 1 + 0.5 * abs(np.exp(5 * (0.5 - np.sqrt(0.25 + 1.6j * 0.4)) / 0.4))
    assert pb.peak(case, x=5) == (close(crest), INF)
    assert pb.arrival_time(case, x=5, level=1.001 * crest) == INF
    level, t = (1 - 1e-4) * crest, np.arange(0, 150, 0.02)
    first = t[(pb.solve(case, x=5, t=t)["A"][:, 0] >= level).argmax()]
    assert first - 0.02 < pb.arrival_time(case, x=5, level=level) <= first


def test_never_is_not_said_without_evidence():
    """The wave has a million crests. At the inlet, its samples cost no solve."""
    case = half_line(pb.Term(1e-3, omega=20, decay=1e-4))
    with pytest.raises(pb.InputError, match=r"A at x = 0: .*too many crests.*`until`"):
        pb.arrival_time(case, x=0, level=1)


def test_a_pulse_that_rock_delays_a_million_times():
    """Behind a fracture with no dispersion, a step gives erfc(k / (2 sqrt(t - x / v)))."""
    rock = pb.Store("matrix", porosity=0.1, area=30, diffusion=0.01, retardation=9e5, initial=0)
    layer = pb.Layer(INF, 0.3, velocity=1, dispersion=1e-6, stores=[rock])
    case = pb.Case(["A"], [layer], pb.Boundary("concentration", {"A": pb.Impulse(1)}))
    k = 8 * 0.1 * 30 * math.sqrt(0.01 * 9e5) / 0.3

    def curve(lag):
        return k / math.sqrt(4 * math.pi * lag**3) * math.exp(-k * k / (4 * lag))

    # The dispersion that is left moves it by a few parts in the Peclet number, 8e6.
    top, when = curve(k * k / 6), 8 + k * k / 6
    assert pb.peak(case, x=8) == pytest.approx((top, when), rel=1e-5)
    expected = 8 + brentq(lambda lag: curve(lag) - top / 2, 1, when)
    assert pb.arrival_time(case, x=8, level=top / 2) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("rate", [1e-12, 1e-20])
def test_ingrowth_from_a_locked_store_outdoes_a_first_pulse(rate):
    """A and B stay in the store, as Bateman has them, and the flow removes C as it is born."""
    store = pb.Store("immobile", water_content=0.3, exchange=[0, 0, 1], initial=[1 / rate, 0, 0])
    layer = pb.Layer(1, 0.3, velocity=1, dispersion=0.1, stores=[store])
    chain = [pb.Reaction("A", rate=rate, to={"B": 1}), pb.Reaction("B", rate=2 * rate, to={"C": 1})]
    inlet = pb.Boundary("flux", {"C": pb.Term(0.01, stop=1)})
    case = pb.Case(["A", "B", "C"], [layer], inlet, reactions=chain, decay_phase="total")
    assert pb.peak(case, "C", x=1) == pytest.approx((0.5, math.log(2) / rate), rel=1e-6)
    expected = math.log(4 / 3) / rate  # 2 (u - u^2) = 3 / 8, with u = exp(-rate t)
    assert pb.arrival_time(case, "C", x=1, level=3 / 8) == pytest.approx(expected, rel=1e-6)


def test_a_hump_that_stores_make_long_before_any_transport():
    """One shares its contents in 1e-10, and the other takes them all in 1e-7."""
    giver = pb.Store("immobile", water_content=0.1, exchange=1e9, initial=1)
    taker = pb.Store("sorption", bulk_density=1, kd=1e12, rate=1e-5)
    case = vessel(None, ["A"], stores=[giver, taker])
    case = replace(case, inlet=pb.Boundary("concentration", {"A": 0.1}))  # a lower, later rival
    rates = np.array([[-(1e9 + 1e7) / 0.3, 1e9 / 0.3], [1e10, -1e10]])
    fast, lazy = np.sort(np.linalg.eigvals(rates).real)
    when = math.log(fast / lazy) / (lazy - fast)
    top = rates[0, 1] * (math.exp(lazy * when) - math.exp(fast * when)) / (lazy - fast)
    assert pb.peak(case, x=0.5) == pytest.approx((top, when), rel=1e-7)


def test_a_column_fills_against_the_flow_in_exp_peclet():
    def column(peclet):
        layer = pb.Layer(1, 0.3, velocity=-1, dispersion=1 / peclet)
        return pb.Case(["A"], [layer], pb.Boundary("concentration", {"A": 1}))

    expected = math.log(2) * math.exp(50) / 50  # the slowest mode has the rate Pe exp(-Pe)
    assert pb.arrival_time(column(50), x=0.9, level=0.5) == close(expected)
    with pytest.raises(pb.InputError, match="does not settle"):
        pb.peak(column(400), x=0.9)


def test_a_closed_cycle_keeps_its_mass_or_is_refused():
    def cycle(release):
        links = [("A", 1e3, "B"), ("B", 3e3, "A"), ("C", release, "A")]
        reactions = [pb.Reaction(name, rate=rate, to={to: 1}) for name, rate, to in links]
        return vessel(reactions, ("A", "B", "C"), initial={"C": 1})

    assert pb.peak(cycle(10), "A", x=0.5) == (close(0.75), INF)
    with pytest.raises(pb.InputError, match="beyond double precision"):
        pb.peak(cycle(1e-10), "A", x=0.5)


def test_a_daily_wave_on_a_hump_of_millennia():
    """At the inlet, the crest nearest to the top of 1e-7 t exp(-1e-7 t), which is 1 / e."""
    case = half_line([pb.Term(1e-7, power=1, decay=1e-7), pb.Term(0.5, omega=math.tau)])
    assert pb.peak(case, x=0) == (close(0.5 + 1 / math.e), pytest.approx(1e7, rel=1e-3))
    envelope = brentq(lambda t: 1e-7 * t * math.exp(-1e-7 * t) - 0.3, 1, 1e7)
    assert envelope <= pb.arrival_time(case, x=0, level=0.8) <= envelope + 1


@slow
def test_ten_years_of_daily_values_near_the_inlet():
    values = np.random.default_rng(0).random(3650)
    values[3000] = 3
    case = half_line(pb.Table(np.arange(3650), values))
    top, when = pb.peak(case, x=0.25)
    around = pb.solve(case, x=0.25, t=when + np.linspace(-1, 1, 201))["A"][:, 0]
    assert (around.argmax(), around.max()) == (100, close(top))
    assert 3000 < when < 3001


@pytest.mark.parametrize(("kind", "quantity"), [("concentration", "resident"), ("flux", "rate")])
def test_an_impulse_has_no_value_where_it_enters(kind, quantity):
    case = replace(half_line(), inlet=pb.Boundary(kind, {"A": pb.Impulse(1)}))
    with pytest.raises(pb.InputError, match="where an impulse enters"):
        pb.arrival_time(case, x=0, level=1, quantity=quantity)


def test_a_curve_that_is_zero_throughout():
    assert pb.peak(half_line(pb.Term(0, omega=1)), x=1) == (0, 0)
    drained = replace(vessel(None, ["A"], initial=1), outlet=pb.Boundary("concentration"))
    assert pb.peak(drained, x=0, quantity="rate") == (0, 0)
    assert pb.arrival_time(drained, x=0, level=1e-3, quantity="rate") == INF


def test_units():
    case = half_line(velocity=0, units=pb.Units("m", "d", "mg/L"))
    expected = 2 * 0.6**2 / (4 * 0.2 * erfcinv(0.005) ** 2)
    assert pb.arrival_time(case, x="60 cm", level="5 ug/L") == close(expected)
    assert pb.arrival_time(case, x="60 cm", level="5 ug/L", until="1 h") == INF


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"species": None}, "name one of A, B"),
        ({"species": "C"}, "unknown species"),
        ({"x": 26}, "inside the column"),
        ({"x": [1, 2]}, "x must be"),
        ({"level": 0}, "level must be"),
        ({"until": -1}, "until must be"),
        ({"quantity": "flow"}, "unknown quantity"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(pb.InputError, match=message):
        pb.arrival_time("pulse", **{"species": "A", "x": 5, "level": 0.1} | change)
