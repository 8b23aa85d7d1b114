"""Inverters: the built-in inversion methods, in the form in which the studies run any method.

The cost of a run is its evaluations of the transform for each time and switch of a source.
"""

import math
import time
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

import semianalytic
from cases import Case
from cases.errors import holding_warnings
from cases.model.fields import Array
from semianalytic.inversion.methods import NAMED, Method

from .transform_pairs import Pair

Problem: TypeAlias = Case | Pair
METHODS = (*NAMED, "auto")
_FEWEST_NODES = 16  # in a window of `auto`, below which it has no correct digit


class Answer(NamedTuple):
    """Inverted values, with axes (time, position, species). A method may have no `estimate`."""

    values: Array
    estimate: Array | None
    evaluations: int
    cost: int


class Trial(NamedTuple):
    """One run. Without an `answer`, the `reason` says why."""

    answer: Answer | None
    seconds: float
    reason: str = ""
    over_budget: bool = False


class OverBudget(BaseException):
    """Ends a run. It is no Exception, so that a rule's own handlers let it pass."""


@dataclass(frozen=True)
class Inverter(ABC):
    """An inversion method that can be run on a case or a transform pair, at any of its orders.

    A `default` order of None leaves the choice to the method. `style` numbers its colour.
    """

    name: str
    source: str
    default: int | None
    style: int

    is_users = False

    @property
    def is_picklable(self) -> bool:
        """Whether another process can run it."""
        return True

    @abstractmethod
    def orders(self, budget: int) -> Sequence[int]:
        """The rising orders to try. A sweep ends at the first that costs more than the budget."""

    def between(self, low: int, high: int) -> Sequence[int]:
        """All the orders above `low` and below `high` that the method may take."""
        return range(low + 1, high)

    def is_highest(self, order: int) -> bool:
        """Whether the method has no order above this."""
        return False

    @abstractmethod
    def answer(self, problem: Problem, order: int | None, budget: int) -> Answer:
        """The values at this order. `run` times this, and keeps a failure as a result."""

    def run(self, problem: Problem, order: int | None, budget: int) -> Trial:
        start = time.perf_counter()
        try:
            with holding_warnings(), np.errstate(all="ignore"):  # the error is measured instead
                answer = self.answer(problem, order, budget)
        except OverBudget:
            reason = f"it asks for more than the budget of {budget:,} evaluations for each time"
            return Trial(None, time.perf_counter() - start, reason, over_budget=True)
        except (Exception, SystemExit) as error:  # anyone's rule: its failure is a row
            return Trial(None, time.perf_counter() - start, f"{type(error).__name__}: {error}")
        return Trial(answer, time.perf_counter() - start, over_budget=answer.cost > budget)


class _NamedInverter(Inverter):
    """A method such as Talbot's. Its cost leaves out evaluations that only feed its estimate."""

    def orders(self, budget: int) -> Sequence[int]:
        method = NAMED[self.name]
        within = method.allowed[: bisect_right(method.allowed, budget, key=method.cost)]
        return sorted({order for order in method.sweep if order in within} | set(within[-1:]))

    def between(self, low: int, high: int) -> Sequence[int]:
        return [order for order in range(low + 1, high) if order in NAMED[self.name].allowed]

    def is_highest(self, order: int) -> bool:
        return order == NAMED[self.name].allowed[-1]

    def answer(self, problem: Problem, order: int | None, budget: int) -> Answer:
        assert order is not None
        method = NAMED[self.name]
        if isinstance(problem, Pair):
            return Answer(*invert_pair(problem, method, order), method.cost(order))
        return Answer(*_solve(problem, self.name, order), method.cost(order))


class _AutoInverter(Inverter):
    """The default method. Its estimate tells it when to stop, so its cost includes that."""

    def orders(self, budget: int) -> Sequence[int]:
        return [order for order in trial_orders(budget) if order >= _FEWEST_NODES]

    def answer(self, problem: Problem, order: int | None, budget: int) -> Answer:
        if isinstance(problem, Pair):
            found = semianalytic.invert(
                problem.transform, problem.times(), order=order, check=False
            )
            values, estimate = found.values[:, None, None], found.error_estimate[:, None, None]
            evaluations, lags = found.evaluations, problem.times().size
        else:
            values, estimate, evaluations = _solve(problem, "auto", order)
            lags = count_lags(problem)
        return Answer(values, estimate, evaluations, math.ceil(evaluations / max(lags, 1)))


def built_in(name: str) -> Inverter:
    style = semianalytic.INVERSIONS.index(name)
    if name == "auto":
        return _AutoInverter(name, "plumebench", None, style)
    return _NamedInverter(name, NAMED[name].source, NAMED[name].default, style)


def trial_orders(budget: int) -> list[int]:
    """Orders for a method whose cost is not known beforehand, and may be a fraction of its order.

    The low ones lie close, since rounding gives rules such as Stehfest's a narrow optimum.
    """
    doubled = [first * 2**power for power in range(budget.bit_length()) for first in (24, 32)]
    return [*range(4, 21, 2), *(order for order in doubled if order <= 4 * budget)]


def count_lags(case: Case) -> int:
    """The pairs of a finite time and an earlier switch of a source, of which t = 0 is one."""
    switches = {0.0}
    for end in case.coefficients.conditions:
        for signal in end.signals:
            switches.update(switch for part in signal for switch in part.switches)
    times = np.unique(case.times())
    return int(np.searchsorted(sorted(switches), times[np.isfinite(times)]).sum())


def invert_pair(pair: Pair, method: Method, order: int) -> tuple[Array, Array, int]:
    """The values, the estimates and the evaluations."""
    counts = []

    def transform(s: Array) -> Array:
        counts.append(s.size)
        return pair.transform(s)[:, None]

    batches = method.batches(transform, pair.times(), order, growth=0.0, width=1)
    values, estimate = map(np.concatenate, zip(*batches, strict=True))
    return values[..., None], estimate[..., None], sum(counts)


def _solve(case: Case, method: str, order: int | None) -> tuple[Array, Array, int]:
    found = semianalytic.solve(case, inversion=method, order=order, check=False)
    return found.concentration, found.error_estimate, found.evaluations or 0
