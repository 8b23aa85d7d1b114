"""The rule itself, on numbers that are exact in binary so that each boundary can be met."""

import math

import numpy as np
import pytest

from cases import InputError
from reports import verdicts
from reports.standard import Pair, Standard
from reports.verdicts import FAIL, NOT_TESTED, PASS

NAN, INF = math.nan, math.inf


@pytest.mark.parametrize(
    ("value", "truth", "doubt", "scale", "verdict", "reason"),
    [
        (9, 8, 0, 8, PASS, ""),
        (10, 8, 0, 8, PASS, ""),
        (6, 8, 0, 8, PASS, ""),
        (-9, -8, 0.5, 8, PASS, ""),
        (10.5, 8, 0, 8, FAIL, verdicts.TOO_FAR),
        (5.5, 8, 0, 8, FAIL, verdicts.TOO_FAR),
        (-8, 8, 0, 8, FAIL, verdicts.TOO_FAR),
        (9.5, 8, 0.5, 8, PASS, ""),
        (9.75, 8, 0.5, 8, NOT_TESTED, verdicts.UNRESOLVED),
        (10.5, 8, 0.5, 8, NOT_TESTED, verdicts.UNRESOLVED),
        (10.75, 8, 0.5, 8, FAIL, verdicts.TOO_FAR),
        (8, 8, INF, 8, NOT_TESTED, verdicts.UNRESOLVED),
        (8, 8, NAN, 8, NOT_TESTED, verdicts.UNRESOLVED),
        (8, NAN, 0, 8, NOT_TESTED, verdicts.UNRESOLVED),
        (8, INF, 0, 8, NOT_TESTED, verdicts.UNRESOLVED),
        (NAN, 8, 0, 8, FAIL, verdicts.NOT_FINITE),
        (INF, 8, INF, 0, FAIL, verdicts.NOT_FINITE),
        (2, 2, 0, 8, NOT_TESTED, verdicts.ZEROS_PASS),
        (1, 1, 0, 8, NOT_TESTED, verdicts.ZEROS_PASS),
        (2.5, 2.5, 0.5, 8, NOT_TESTED, verdicts.ZEROS_PASS),
        (2.75, 2.75, 0.5, 8, PASS, ""),
        (4, 1, 0, 8, FAIL, verdicts.TOO_FAR),
        (0, 0, 0, 0, NOT_TESTED, verdicts.NO_SCALE),
        (16, 0, 0, 0, NOT_TESTED, verdicts.NO_SCALE),
        (17, 0, 0, 0, FAIL, verdicts.TOO_FAR),
    ],
)
def test_the_rule(value, truth, doubt, scale, verdict, reason):
    """A scale of 8 allows an error of 2. The first value is right, and must not decide."""
    arrays = np.array([[0.0, value], [0.0, truth], [0.0, doubt]])
    found = verdicts.judge(*arrays, tolerance=0.25, scale=scale, floored_peak=64)
    assert found == (verdict, reason)


@pytest.mark.parametrize("tolerance", [0.99, 1, 1.5, 3])
def test_a_tolerance_of_one_asks_for_no_verdict(tolerance):
    found = verdicts.judge(
        np.full(1, 9), np.ones(1), 0, tolerance=tolerance, scale=1, floored_peak=1
    )
    assert found == (
        (FAIL, verdicts.TOO_FAR) if tolerance < 1 else (NOT_TESTED, verdicts.NOT_ASKED)
    )


@pytest.mark.parametrize(
    ("truth", "doubt", "scale"),
    [
        ([1, -6], 0, 6),
        ([1, 6], 2, 6),
        ([1, 6], 2.25, 0),
        ([1, 6], [12, 0], 0),
        ([1e-280], 0, 1e-280),
        ([1e-300], 0, 0),
        ([0], 0, 0),
        ([1, INF], 0, 0),
        ([1, NAN], 0, 0),
        ([1, 6], [NAN, 0], 0),
    ],
)
def test_the_scale_must_be_known_to_a_factor_of_two(truth, doubt, scale):
    assert verdicts.scale_of(np.array(truth, dtype=float), np.array(doubt)) == scale


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        ([], NOT_TESTED),
        ([NOT_TESTED], NOT_TESTED),
        ([NOT_TESTED, PASS], PASS),
        ([PASS, FAIL, NOT_TESTED], FAIL),
    ],
)
def test_the_whole(parts, whole):
    assert verdicts.overall(parts) == whole


def test_the_evidence_for_an_order():
    assert verdicts.observed_order(0.45, 0.05, 3) == pytest.approx(2)
    assert verdicts.observed_order(45, 5, 3) == pytest.approx(2)
    for errors in [(0, 1), (-1, 1), (1, 0), (INF, 1), (1, INF), (NAN, 1)]:
        assert verdicts.observed_order(*errors, 3) is None
    assert [verdicts.beats_zeros(error, 4) for error in (3.5, 3.7, 4)] == [True, False, False]


def pair(value, truth, doubt=0.0):
    return Pair(*np.array([[0, value], [0, truth], [0, doubt]], dtype=float))


@pytest.mark.parametrize(
    ("options", "scales", "second", "remedy"),
    [
        ({}, [8, 8], NOT_TESTED, "use --per-species"),
        ({"per_species": True}, [8, 0.5], FAIL, ""),
        ({"peak": 3}, [3, 3], NOT_TESTED, "lower --peak"),
        ({"peak": 1}, [1, 1], FAIL, ""),
    ],
)
def test_the_choice_of_scale(options, scales, second, remedy):
    standard = Standard(0.25, **options)
    grades = standard.grade([pair(8, 8), pair(0, 0.5)], floored_peak=1000)
    assert [grade.scale for grade in grades] == scales
    assert [grade.verdict for grade in grades] == [PASS, second]
    assert grades[1].relative_error == 0.5 / scales[1]
    named = remedy and f"B ({verdicts.ZEROS_PASS}; {remedy})"
    assert standard.untested(["A", "B"], grades) == named


@pytest.mark.parametrize(
    ("per_species", "floor", "value", "verdict"),
    [
        (True, 8, 1.5e-6, NOT_TESTED),
        (True, 8, 2.5e-6, FAIL),
        (False, 8, 1.5, NOT_TESTED),
        (False, 8, 2.5, FAIL),
        (False, 0, 0.2, NOT_TESTED),
        (False, 0, 0.3, FAIL),
    ],
)
def test_what_is_truly_absent_fails_if_it_is_there(per_species, floor, value, verdict):
    (grade,) = Standard(0.25, per_species=per_species).grade([pair(value, 0)], floor)
    assert (grade.verdict, grade.scale, grade.undecided) == (verdict, 0, False)


@pytest.mark.parametrize(
    ("tolerance", "options", "own", "remedy", "undecided"),
    [
        (0.25, {"per_species": True}, pair(1, 1, 0.3), "raise --tolerance", True),
        (0.25, {"per_species": True}, pair(1, 1, 0.5), "grade points and times", True),
        (0.25, {}, pair(0, 0), "grade points and times", False),
        (0.25, {}, pair(0, 0.25, 0.5), "grade points and times", False),
        (0.9, {"per_species": True}, pair(1, 1, 0.2), "lower --tolerance", False),
        (2, {}, pair(1, 1, 0.2), "give a --tolerance below 1", False),
    ],
)
def test_the_remedy_fits_the_reason(tolerance, options, own, remedy, undecided):
    standard = Standard(tolerance, **options)
    _, grade = standard.grade([pair(8, 8), own], 8)
    assert standard.remedy(grade).startswith(remedy)
    assert grade.undecided == undecided


def test_the_margin_is_a_hundredth_of_the_error_allowed():
    standard = Standard(0.25)
    grades = standard.grade([pair(8, 8, 0.019), pair(8, 8, 0.021)], 8)
    assert [standard.has_margin(grade) for grade in grades] == [True, False]


@pytest.mark.parametrize("peak", [0, -1, NAN, INF, "1", True])
def test_a_peak_is_a_positive_number(peak):
    with pytest.raises(InputError, match="peak must be"):
        Standard(0.25, peak)


def test_a_peak_does_not_go_with_each_species_own():
    with pytest.raises(InputError, match="give one of them"):
        Standard(0.25, 2, per_species=True)


def test_the_observed_order_is_the_power_of_the_spacing():
    coarse, fine = 7 * 0.6**1.5, 7 * 0.2**1.5
    assert verdicts.observed_order(coarse, fine, 3) == pytest.approx(1.5)
    assert verdicts.observed_order(coarse + 2, fine - 0.3, 3, (2, 0.3)) == pytest.approx(1.5)
    assert verdicts.observed_order(coarse, fine, 3, (coarse, 0.3)) is None
    assert verdicts.observed_order(np.inf, fine, 3) is None
