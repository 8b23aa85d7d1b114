"""The fraction done never falls, and is 1 only at the end."""

from contextlib import suppress

import pytest

from cases import InputError
from cases.progress import counted, reporting_to, still_working


def fractions_of(work):
    seen = []
    with reporting_to(seen.append):
        work()
    assert seen == sorted(seen)
    assert (seen[0], seen.count(1), seen[-1]) == (0, 1, 1)
    return seen


def test_a_long_loop_rises_evenly():
    seen = fractions_of(lambda: list(counted(range(200))))
    # Room is left for one more step, and the last hundredth is for the end.
    assert seen[1:-1] == pytest.approx([step / 200 for step in range(200)], rel=0.02)


def test_loops_of_one_step_do_not_slow_the_loop_inside_them():
    seen = fractions_of(
        lambda: [list(counted(range(20))) for _ in counted("a") for _ in counted("b")]
    )
    assert seen[-2] > 0.85


def test_an_inner_loop_moves_within_its_step():
    outer = fractions_of(lambda: list(counted("abc")))
    nested = fractions_of(lambda: [list(counted("de")) for _ in counted("abc")])
    assert set(outer) < set(nested)


@pytest.mark.parametrize("loops", [2, 500])
def test_one_loop_may_follow_another(loops):
    seen = fractions_of(lambda: [list(counted("abc")) for _ in range(loops)])
    assert len(set(seen[:7])) == 6  # the second loop moves, too


def test_a_loop_that_fails_or_is_left_keeps_the_next_in_order():
    unclosed = []

    def work():
        for _ in counted("abc"):
            with suppress(ArithmeticError):
                unclosed.append(counted("de"))
                for _ in unclosed[-1]:
                    raise ArithmeticError
            for _ in counted("fg"):
                break
        unclosed.clear()
        list(counted("hi"))

    assert len(set(fractions_of(work))) > 4


def test_a_solve_without_a_function_counts_in_the_work_around_it():
    def work():
        with reporting_to(None):
            list(counted("ab"))

    assert fractions_of(work) == fractions_of(lambda: list(counted("ab")))


def test_a_long_step_reports_without_moving():
    assert fractions_of(still_working) == [0, 0, 1]


def test_the_callback_may_do_counted_work_itself():
    seen = []
    with reporting_to(lambda fraction: seen.append((fraction, *counted("a")))):
        pass
    assert seen == [(0, "a"), (1, "a")]


def test_an_unwatched_loop_is_left_as_it_is():
    items = [1, 2]
    assert counted(items) is items


def test_progress_must_be_a_function():
    with pytest.raises(InputError, match="progress must be a function"), reporting_to("bar"):
        pass
