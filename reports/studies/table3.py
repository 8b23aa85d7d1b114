"""The paper's Table 3: its inversion rule against its finite volumes, and how much of each entry is due to either."""

import cases
import finitevolume
import semianalytic

from ..records import Check, Column, Row, Study, Table
from ..reference import distance, reference_for
from ..work import QUIET, Runner, attempt

PAPER = {"problem-a": 5.6e-7, "problem-b": 5.5e-7, "problem-c": 8.3e-7, "problem-d": 1.0e-6}
NODES = 10_001
# The paper ran ode15s at 1e-8 in the maximum norm. SciPy's BDF uses an RMS norm, in which 1e-9 is the like setting.
TIME_TOLERANCE = 1e-9
# Two results with the same mistake can differ by just the paper's entry, so each is also held to
# the stored values, within this multiple of the entry.
_MOST_SHARE = 2.0
_COLUMNS = (
    Column("case", "case"),
    Column("paper", "paper", ".1e"),
    Column("error", "plumebench"),
    Column("ratio", "ratio", ".3f"),
    Column("inversion_error", "inversion's share"),
    Column("grid_error", "grid's share"),
    Column("mostly", "mostly measures"),
    Column("reason", "note"),
)


def table3(*, runner: Runner = QUIET) -> Study:
    rows = runner("table 3", _row, [(name,) for name in PAPER])
    table = Table(
        "errors",
        "Table 3 of Carr (2021), computed afresh",
        "the largest absolute difference over 501 points, two times and four species, in mol/L",
        "each entry compares the paper's 18-pole rule with finite volumes on 10,001 nodes (BDF at 1e-9); each share "
        "compares one of the two with stored 15-digit values, the grid with BDF at 1e-11",
        _COLUMNS,
        rows,
        "The two shares peak at different points, so they do not add up.",
    )
    return Study("table3", "Table 3", [table], [_check(rows)])


def _check(rows: list[Row]) -> Check:
    ratios = [row.get("ratio", float("inf")) for row in rows]
    detail = f"our entries are {min(ratios):.2f} to {max(ratios):.2f} times the paper's; 0.9 to 1.1 is required"
    if wrong := [row["case"] for row in rows if not _is_right(row)]:
        detail += f"; a solver warned or misses the stored values on {', '.join(wrong)}"
    close = all(abs(ratio - 1) <= 0.1 for ratio in ratios)
    return Check("Table 3 is reproduced", close and not wrong, detail)


def _is_right(row: Row) -> bool:
    if row["reason"]:
        return False
    return max(row["inversion_error"], row["grid_error"]) <= _MOST_SHARE * row["paper"]


def _row(name: str) -> Row:
    case = cases.load(name)
    rule = attempt(semianalytic.solve, case, inversion="cf")
    grid, tight = (
        attempt(finitevolume.solve, case, nodes=NODES, time_tolerance=value)
        for value in (TIME_TOLERANCE, 1e-11)
    )
    row = {"case": name, "paper": PAPER[name], "error": None}
    if rule.values is None or grid.values is None or tight.values is None:
        return row | {"reason": rule.reason or grid.reason or tight.reason}
    truth, error = reference_for(case).values, distance(rule.values, grid.values)
    inversion_error, grid_error = distance(rule.values, truth), distance(tight.values, truth)
    return row | {
        "error": error,
        "ratio": error / PAPER[name],
        "inversion_error": inversion_error,
        "grid_error": grid_error,
        "mostly": "the inversion" if inversion_error > grid_error else "the grid",
        "reason": rule.reason or grid.reason or tight.reason,
    }
