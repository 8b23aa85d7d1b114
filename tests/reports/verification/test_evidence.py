"""What is no evidence for a pass: a species that no file holds, and values that a code is given."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cases
import reports
import semianalytic
from cases import InputWarning

CHAIN = """
species = ["A", "B", "C"]
darcy_flux = 0.3
reaction = [{{ from = "A", rate = 0.2, to = {{ B = 0.7, C = 0.2 }} }}]
inlet = {{ {inlet}, value = {{ A = 5, B = 2, C = 3 }} }}
outlet = {{ {outlet} }}
layer = [
    {{ thickness = 0.1, water_content = 0.4, dispersion = 0.2, initial = {initial} {store} }},
    {{ thickness = 2.2, water_content = 0.2, dispersion = 0.3, initial = {initial} }},
]
"""
FIXED, FLUX = 'type = "concentration"', 'type = "flux"'
HELD = FIXED + ", value = { A = 2, B = 3, C = 4 }"
STORE = ', store = [{ type = "immobile", water_content = 0.1, exchange = 0.05 }]'


def chain(inlet=FIXED, outlet='type = "zero-gradient"', initial=0, store=""):
    return cases.loads(CHAIN.format(inlet=inlet, outlet=outlet, initial=initial, store=store))


def true(case, x, t, quantity="resident"):
    return semianalytic.solve(case, x=x, t=t, quantity=quantity).concentration.copy()


def verdicts(case, x, t, values, **options):
    study = reports.verify(case, (x, t, values), diagnose=False, **options)
    assert all(row["passed"] for row in study.rows) == study.passed
    return {row["verdict"] for row in study.rows}, study.passed


def write(path, headers, x=(0.5, 1.5), t=1.5, factor=1.0):
    """The first species of the chain, under these headers."""
    values = factor * true(chain(), x, [t])[0, :, : len(headers)]
    table = np.column_stack([np.full(len(x), t), x, values])
    np.savetxt(path, table, delimiter=",", header=",".join(["t", "x", *headers]))
    return path


@pytest.mark.filterwarnings("ignore:.*not graded", "ignore:.*no values of")
@pytest.mark.parametrize(
    ("headers", "options", "status"),
    [
        ("A B other", "", 1),
        ("A B other", "--tolerance 2", 1),
        ("A B other", "--ignore other", 1),
        ("A B other", "--column other=C", 0),
        ("A B", "", 1),
        ("A B", "--species A --species B", 0),
        ("A B", "--species A --species C", 1),
        ("A", "--species A", 0),
        ("A B C", "--ignore C", 0),
    ],
)
def test_a_species_is_passed_over_only_if_the_user_says_so(plumebench, headers, options, status):
    cases.save(chain(), "chain.toml")
    write(Path("out.csv"), headers.split())
    result = plumebench("verify", "chain.toml", "out.csv", "--json", *options.split())
    failing = [row for row in json.loads(result.stdout) if not row["passed"]]
    assert result.exit_code == status
    assert [(row["species"], row["verdict"], row["values"]) for row in failing] == status * [
        ("C", "not tested", 0)
    ]
    assert ("--column NAME=C" in result.stderr) == bool(status)


@pytest.mark.filterwarnings("ignore:.*no values of")
def test_a_refinement_must_hold_every_species_on_two_grids(tmp_path):
    def refine(coarse, fine, **options):
        first = write(tmp_path / "coarse.csv", coarse, factor=1 + 9e-4)
        second = write(tmp_path / "fine.csv", fine, factor=1 + 1e-4)
        reports.assert_verified(chain(), first, second, spacings=[3, 1], order=2, **options)

    refine("ABC", "ABC")
    with pytest.warns(InputWarning, match="no values of C"):
        refine("AB", "AB", species=["A", "B"])
    with pytest.raises(AssertionError, match="no result holds a computed value of C"):
        refine("AB", "AB")
    for coarse, fine in [("ABC", "AB"), ("AB", "ABC")]:
        with pytest.raises(AssertionError, match="needs C in the finest result and in a coarser"):
            refine(coarse, fine)


def test_a_species_with_only_given_values_is_as_good_as_absent(tmp_path):
    rows = [f"1.5,1,{name},{c}" for name, c in zip("AB", true(chain(), 1, 1.5).flat, strict=False)]
    (tmp_path / "out.csv").write_text("\n".join(["t,x,species,value", *rows, "1.5,0,C,3"]))
    study = reports.verify(chain(), tmp_path / "out.csv")
    assert [row["passed"] for row in study.rows] == [True, True, False]
    assert not study.passed


@pytest.mark.parametrize(
    ("keys", "x", "quantity", "is_given"),
    [
        ({}, 0, "resident", True),
        ({}, 0, "total", True),
        ({"store": STORE}, 0, "total", False),
        ({"store": STORE}, 0, "store:immobile", False),
        ({}, 0, "flux", False),
        ({}, 2.3, "resident", False),
        ({}, 2.3, "rate", False),
        ({"outlet": HELD}, 2.3, "resident", True),
        ({"outlet": HELD}, float(np.float32(2.3)), "resident", True),
        ({"outlet": HELD}, 2.29, "resident", False),
        ({"inlet": FLUX}, 0, "resident", False),
        ({"inlet": FLUX}, 0, "flux", True),
        ({"inlet": FLUX}, 0, "rate", True),
        ({"inlet": FLUX}, 0, "mass", True),
        ({"inlet": 'type = "robin", a = 2, b = 0'}, 0, "resident", True),
        ({"inlet": 'type = "robin", a = 1.5, b = 0.4'}, 0, "rate", True),
        ({"inlet": 'type = "robin", a = 1.5, b = 0.5'}, 0, "rate", False),
        ({"inlet": 'type = "reservoir", height = 2, flushing = 0'}, 0, "rate", False),
    ],
)
def test_what_a_boundary_prescribes_tests_nothing(keys, x, quantity, is_given):
    case, x, t = chain(**keys), [x], [1.5, 4]
    values = true(case, x, t, quantity)
    expected = ({"not tested"}, False) if is_given else ({"pass"}, True)
    assert verdicts(case, x, t, values, quantity=quantity) == expected
    assert verdicts(case, x, t, 1.01 * values, quantity=quantity) == ({"fail"}, False)


@pytest.mark.parametrize("quantity", ["resident", "total", "rate", "mass"])
@pytest.mark.parametrize("t", [[0], [0, 0.002], [0.002]])
def test_the_initial_state_tests_nothing_for_as_long_as_it_lasts(t, quantity):
    case, x = chain(initial=4), [1, 2]
    values = true(case, x, t, quantity)
    assert verdicts(case, x, t, values, quantity=quantity) == ({"not tested"}, False)


@pytest.mark.parametrize(
    ("factor", "expected"), [(1.0009, ({"pass"}, True)), (1.01, ({"fail"}, False))]
)
def test_given_values_do_not_set_the_scale(factor, expected):
    """The inlet's values are over 20 times the others, and printed with an error of 1e-4."""
    case, x, t = chain(), [0, 0.6], [0.1]
    values = true(case, x, t) * [[1.0001], [factor]]
    assert values[0, 1].max() < 0.05 * values[0, 0].max()
    assert verdicts(case, x, t, values) == expected
    assert verdicts(case, x[1:], t, values[:, 1:]) == expected


@pytest.mark.parametrize("tolerance", [1e-3, 1])
@pytest.mark.parametrize(("initial", "x", "t"), [(0, 0, 1.5), (4, 1, 0), (4, 1, 1e-4)])
def test_given_values_show_no_order(initial, x, t, tolerance):
    case = chain(initial=initial)
    results = [([x], [t], true(case, x, t) + error) for error in (9e-4, 1e-4)]
    with pytest.raises(AssertionError):
        reports.assert_verified(case, *results, spacings=[3, 1], order=2, tolerance=tolerance)


def test_an_error_that_falls_only_at_the_inlet_is_no_order():
    case = replace(chain(), output=cases.Output([0, 1], [1.5]))
    results = [true(case, [0, 1], 1.5) + np.array([[error], [5e-5]]) for error in (9e-4, 1e-4)]
    with pytest.raises(AssertionError, match=r"order is -?0\.00"):
        reports.assert_verified(case, *results, spacings=[3, 1], order=2)


def compared(case, x, t, values):
    case = replace(case, output=cases.Output(x, t))
    study = reports.compare(case, solver=lambda _: values, tolerance=1e-3)
    return {row["verdict"] for row in study.rows}, study.passed


@pytest.mark.parametrize("graded", [verdicts, compared])
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_either_value_may_be_printed_where_the_initial_state_jumps(graded, share):
    case, x, t = chain(outlet=HELD, initial=1), [0, 0.1, 1, 2.3], [0, 1.5]
    case = replace(case, layers=[replace(case.layers[0], initial=7), case.layers[1]])
    values = true(case, x, t)
    values[0, [0, 1, 3]] = share * np.array([[5, 2, 3], [7, 7, 7], [2, 3, 4]])
    values[0, [0, 1, 3]] += (1 - share) * np.array([[7], [1], [1]])
    assert graded(case, x, t, values) == ({"pass"}, True)
    assert graded(case, x, t[:1], values[:1]) == ({"not tested"}, False)
    for time, point, wrong in [(0, 2, 1.1), (1, 0, 1.1), (0, 0, np.nan)]:
        spoilt = values.copy()
        spoilt[time, point] *= wrong
        assert graded(case, x, t, spoilt) == ({"fail"}, False)


@pytest.mark.parametrize(
    ("initial", "x", "t", "factor", "verdict"),
    [
        (0, [0], [1.5], 1, "not tested"),
        (4, [1, 2], [0.002], 1, "not tested"),
        (0, [0, 0.6], [0.1], [[1], [1.01]], "fail"),
        (0, [0, 0.6], [0.1], [[1], [1.0009]], "pass"),
    ],
)
def test_a_solver_is_compared_by_the_rule_for_given_values(initial, x, t, factor, verdict):
    case = chain(initial=initial)
    assert compared(case, x, t, true(case, x, t) * factor) == ({verdict}, verdict == "pass")


def test_the_two_solvers_do_not_agree_on_given_values_alone():
    study = reports.compare(replace(chain(), output=cases.Output([0], [1.5])), tolerance=1e-3)
    assert (study.rows[0]["verdict"], study.passed) == ("not tested", False)
