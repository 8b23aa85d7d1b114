"""Arrival times and peaks against a dense scan, on random cases with rates over twelve decades.

    python tests/surveys/arrivals.py FIRST_SEED COUNT

Each case is `mixed:SEED`, with every rate of reaction, exchange and flushing, and every store's
diffusion, moved by its own factor between 1e-9 and 1e3.
"""

import math
import sys
import time
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

import plumebench as pb

PER_DECADE = 40


def stretched(seed):
    """The case, and a species, a position and a quantity to ask about."""
    case, rng = pb.random_case(seed, family="mixed"), np.random.default_rng(seed)

    def moved(owner):
        changes = {}
        for key in ("rate", "exchange", "diffusion", "flushing", "matrix"):
            if (value := getattr(owner, key, None)) is not None:
                factor = 10 ** rng.uniform(-9, 3)
                if isinstance(value, Mapping):
                    changes[key] = {name: factor * each for name, each in value.items()}
                else:
                    changes[key] = (factor * np.asarray(value)).tolist()
        for key in ("layers", "stores", "reactions"):
            if parts := getattr(owner, key, None):
                changes[key] = [moved(part) for part in parts]
        for key in ("inlet", "outlet"):
            if end := getattr(owner, key, None):
                changes[key] = moved(end)
        return replace(owner, **changes)

    case = moved(case)
    fed = np.array(case.species)[case.coefficients.fed()].tolist() or case.species
    x = float(rng.choice(case.positions(None)))
    return case, str(rng.choice(fed)), x, str(rng.choice(["resident"] * 4 + ["rate", "mass"]))


def dense_scan(case, species, x, quantity):
    """Times, values and errors: even in the logarithm of the lag since each switch, and in time."""
    model, times = case.coefficients, case.times(None)
    duration = times[np.isfinite(times)].max(initial=0) or 1.0
    parts = [part for end in model.conditions for signal in end.signals for part in signal]
    switches = np.unique([0, *(switch for part in parts for switch in part.switches)])
    lags = duration * np.logspace(-4, 1, 5 * PER_DECADE)
    t = [duration * np.logspace(-9, 20, 29 * PER_DECADE), np.linspace(0, 4 * duration, 1000)]
    t = np.unique(np.concatenate([*t, np.add.outer(switches[:12], lags).ravel()]))
    if growth := pb.laplace(case, x=x).growth:
        t = t[t < 20 / growth]
    endless = [abs(part.omega) for part in parts if getattr(part, "stop", 0) == math.inf]
    t = t[t * max(endless, default=0) < 1e6]  # later, a double blurs the phase of a wave
    solution = pb.solve(case, x=x, t=t, quantity=quantity)
    index = case.species.index(species)
    values, errors = solution.concentration[:, 0, index], solution.error_estimate[:, 0, index]
    return t, values, 10 * errors + 1e-12 * solution.peak


def questions(seed):
    """For the peak and some levels: the question, "right", "refused" or "WRONG", and details."""
    case, species, x, quantity = stretched(seed)
    where = {"x": x, "quantity": quantity}
    t, values, errors = dense_scan(case, species, x, quantity)
    surely = np.nan_to_num(values - errors, nan=-np.inf)

    def around(time):
        """Just before and just after, as the curve may jump there."""
        near = [time * (1 - 1e-9), time, time * (1 + 1e-9) + 1e-25 * t[1]]
        solution = pb.solve(case, t=near, relative=1e-8, **where)
        return solution[species].min(), solution[species].max()

    def peak():
        top, when = pb.peak(case, species, **where)
        slack = 1e-8 * np.abs(values).max() if top < math.inf else 0
        if top + slack < surely.max():
            return f"{top} at {when}, but {surely.max()} at {t[surely.argmax()]}"
        if max(top, when) < math.inf and abs(around(when)[1] - top) > 1e-6 * abs(top) + slack:
            return f"{top} at {when}, where the curve is {around(when)}"
        return ""

    def arrival(level):
        when, first = pb.arrival_time(case, species, level=level, **where), t[surely >= level][0]
        if when > first:
            return f"{level} at {when}, but it is passed at {first}"
        low, high = around(when)
        if high < level * (1 - 1e-6) or (when and low > level * (1 + 1e-6)):
            return f"{level} at {when}, where the curve is {low} to {high}"
        return ""

    def never():
        level = 1.001 * pb.peak(case, species, **where).concentration
        if not 0 < level < math.inf:
            return ""
        when = pb.arrival_time(case, species, level=level, **where)
        return f"{level}, above the peak, at {when}" if when < math.inf else ""

    asked = [("peak", peak), ("never", never)]
    if surely.max() > 0:
        # Just under the highest value, and under the first hump, which a later one may dwarf.
        fallen = values + errors < 0.99 * np.maximum.accumulate(surely)
        fallen &= np.maximum.accumulate(surely) > 0
        hump = surely[: np.append(fallen, True).argmax()].max(initial=0)
        levels = {0.999 * surely.max(), 0.999 * hump, 0.01 * surely.max()}
        asked += [("arrival", partial(arrival, level)) for level in sorted(levels - {0})]
    for name, check in asked:
        try:
            fault = check()
        except pb.InputError as error:
            yield name, "refused", str(error)
        else:
            yield name, "WRONG" if fault else "right", fault


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, count = map(int, sys.argv[1:])
    counts = Counter()
    for seed in range(first, first + count):
        start = time.process_time()
        for name, outcome, details in questions(seed):
            counts[name, outcome] += 1
            if outcome != "right":
                print(seed, name, outcome, details, flush=True)
        if (spent := time.process_time() - start) > 10:
            print(seed, f"took {spent:.0f} s", flush=True)
    print(dict(sorted(counts.items())))
