"""The inversion methods on the standard transform pairs."""

from collections.abc import Sequence

import numpy as np

from ...records import Column, Table
from ...reference import Reference
from ...work import Runner
from .inverters import Contender
from .sweeps import rows_note, sweep_all
from .transform_pairs import PAIRS, Pair

_ACCURACY = 1e-15  # of the peak: the rounding of a few elementary functions
_COLUMNS = (
    Column("pair", "pair"),
    Column("function", "f(t)"),
    Column("kind", "kind"),
    Column("method", "method"),
    Column("order", "order"),
    Column("error", "error", ".1e"),
    Column("rms_error", "L", ".1e"),
    Column("evaluations", "evaluations"),
    Column("best_order", "best order"),
    Column("best_error", "best error", ".1e"),
    Column("best_rms_error", "best L", ".1e"),
    Column("best_cost", "best cost"),
    Column("outcome", "outcome"),
    Column("reason", "note"),
)
_NORM = (
    "the largest difference over t = 0.5, 1, ..., 15, as a fraction of the largest true value; "
    "L is the root mean square of the differences themselves. Times at a jump are left out"
)
_REFERENCE = "the sixteen pairs of Davies and Martin (1979), with their numbers and times"


def pairs_table(contenders: Sequence[Contender], budget: int, runner: Runner) -> Table:
    results = sweep_all([(pair, _truth(pair)) for pair in PAIRS], contenders, budget, runner)
    rows = []
    for pair, sweeps in zip(PAIRS, results, strict=True):
        label = {"pair": pair.name, "function": pair.formula, "kind": pair.kind}
        rows += [label | sweep.summary() for sweep in sweeps]
    title = "Standard transform pairs"
    return Table("pairs", title, _NORM, _REFERENCE, _COLUMNS, rows, rows_note(budget))


def _truth(pair: Pair) -> Reference:
    values = pair.function(pair.times())[:, None, None]
    peak = float(np.abs(values).max())
    return Reference(values, peak, _ACCURACY, "closed form", peak, resolved=True)
