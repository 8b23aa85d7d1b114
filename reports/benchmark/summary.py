"""The benchmark's results as a study."""

from collections.abc import Sequence

from ..records import OF_PEAK, Check, Column, Row, Study, Table, summary_check
from ..verdicts import NOT_TESTED, PASS
from .scoreboard import scoreboard_charts, scoreboard_table

TABLES = ("cases", "grids", "scoreboard")
_REFERENCE = "the semi-analytical solution, at the code's own points and times"
_NAMES = (Column("code", "code"), Column("case", "case"))
_ORDER, _SECONDS = Column("order", "order", "z.2f"), Column("seconds", "seconds", ".1f")
_COLUMNS = (
    *_NAMES,
    Column("verdict", "verdict"),
    _ORDER,
    Column("error", "error", ".1e"),
    _SECONDS,
    Column("version", "version"),
    Column("expected_order", "expected order", "g"),
    Column("reason", "reason"),
    Column("cause", "cause"),
)
_GRID_COLUMNS = (
    *_NAMES,
    Column("cells", "cells"),
    Column("error", "error"),
    Column("rms_error", "RMS error"),
    _ORDER,
    _SECONDS,
    Column("reason", "reason"),
)
_OF_CASES = (
    "The error is the finest grid's, the order is the lowest of any species between the two finest "
    "grids, and the seconds are the program's on all grids."
)
_OF_GRIDS = "Each order is against the grid before, in the norm in which the code is judged."


def summarise(results: Sequence[Row], notes: Sequence[str]) -> Study:
    rows = [
        {column.key: result.get(column.key) for column in _COLUMNS}
        | {"causes": result.get("causes", []), "norm": result["norm"]}
        for result in results
    ]
    grids = [
        {"code": result["code"], "case": result["case"]} | grid
        for result in results
        for grid in result.get("grids", ())
    ]
    tables = [
        Table("cases", "Codes on cases", OF_PEAK, _REFERENCE, _COLUMNS, rows, _OF_CASES),
        Table("grids", "Every grid", OF_PEAK, _REFERENCE, _GRID_COLUMNS, grids, _OF_GRIDS),
        scoreboard_table(rows),
    ]
    warned = [f"{row['code']}: {text}" for row in results for text in row.get("warnings", ())]
    notes = [*notes, *dict.fromkeys(warned)]
    charts = scoreboard_charts(grids)
    return Study("benchmark", "Benchmark", tables, _checks(results), charts, notes)


def _checks(results: Sequence[Row]) -> list[Check]:
    """A check for each code. A case that it cannot express fails it only if nothing is tested."""
    any_tested = any(row["verdict"] != NOT_TESTED for row in results)
    checks = []
    for code in dict.fromkeys(row["code"] for row in results):
        own = [row for row in results if row["code"] == code]
        passes = sum(row["verdict"] == PASS for row in own)
        verdicts = [(row["case"], row["verdict"]) for row in own]
        check = summary_check(code, verdicts, f"{passes} of {len(own)} passed")
        if not check.tested and any_tested:
            check = Check(code, False, check.detail, binding=False, tested=False)
        checks.append(check)
        checks += [
            Check(f"{code}, {row['case']}", False, row["reason"], tested=False)
            for row in own
            if row["verdict"] == NOT_TESTED and row.get("expressible", True)
        ]
    return checks
