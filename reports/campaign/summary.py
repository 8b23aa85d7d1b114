"""A campaign's rows as a study."""

from ..records import OF_PEAK, Chart, Check, Column, Row, Series, Study, Table
from .properties import GRID_TOLERANCE, PROPERTIES

_COLUMNS = (
    Column("case", "case"),
    Column("species", "species"),
    Column("layers", "layers"),
    Column("peclet", "Peclet", ".3g"),
    Column("conditioning", "conditioning", ".0e"),
    Column("route", "route"),
    Column("error", "error", ".1e"),
    Column("estimate", "estimate", ".1e"),
    Column("passed", "passed"),
    Column("note", "note"),
)
_PROPERTY_COLUMNS = (
    Column("property", "property"),
    Column("cases", "cases"),
    Column("failures", "failures"),
    Column("share", "largest share of its allowance", ".2g"),
)


def summarise(rows: list[Row], solver: str | None) -> Study:
    for row in rows:
        stood_in = f"beyond the grid; {len(row['stood_in'])} other checks stood in" if row.get("stood_in") else ""
        row |= {"case": f"random:{row['seed']}", "note": row["reason"] or stood_in}
    reference = "the semi-analytical solver" + (
        ""
        if solver
        else f", against finite volumes at a tolerance of {GRID_TOLERANCE:g}, "
        "or, where they cannot resolve a case, against its own symmetries"
    )
    tables = [Table("cases", f"Random cases{f' by {solver}' if solver else ''}", OF_PEAK, reference, _COLUMNS, rows)]
    failed = [row["case"] for row in rows if not row["passed"]]
    detail = f"{len(rows) - len(failed)} of {len(rows)} pass"
    if solver:
        detail += f"; the worst error is {_worst(rows, 'error'):.1e} of the peak"
    else:
        tables.append(_property_table(rows))
        resolved = [row for row in rows if row.get("stood_in") == []]
        detail += (
            f"; the solvers differ by at most {_worst(resolved, 'error'):.1e} of the peak on the "
            f"{len(resolved)} that the grid resolves, and "
            f"the exact checks by at most {_worst(rows, 'exact_error'):.1e}"
        )
    detail += f"; failed: {', '.join(failed[:20])}{', ...' * (len(failed) > 20)}" if failed else ""
    charts = [
        _chart(rows, "peclet", "Peclet number", solver),
        _chart(rows, "conditioning", "condition number of the eigenvectors of M", solver),
    ]
    return Study("campaign", "Random reaction networks", tables, [Check("Random cases", not failed, detail)], charts)


def _worst(rows: list[Row], key: str) -> float:
    return max((row[key] for row in rows if row.get(key) is not None), default=0.0)


def _property_table(rows: list[Row]) -> Table:
    counts = []
    for name in PROPERTIES:
        shares = [row["shares"][name] for row in rows if name in row.get("shares", ())]
        counts.append(
            {
                "property": name,
                "cases": len(shares),
                "failures": sum(share > 1 for share in shares),
                "share": max(shares, default=None),
            }
        )
    norm = "the largest ratio of a difference to its allowance: three times the estimates, plus 1e-11 of the peak"
    return Table("properties", "Properties", norm, "what each property predicts", _PROPERTY_COLUMNS, counts)


def _chart(rows: list[Row], key: str, label: str, solver: str | None) -> Chart:
    def series(name: str, chosen: list[Row], value: str, color: int) -> Series:
        errors = [None if row.get(value) is None else max(row[value], 1e-17) for row in chosen]
        return Series(name, [max(row[key], 0.01) for row in chosen], errors, color, "markers")

    if solver:
        shown = [series(solver, rows, "error", 1)]
    else:
        resolved = [row for row in rows if row.get("stood_in") == []]
        shown = [
            series("worst exact check", rows, "exact_error", 0),
            series("difference between solvers", resolved, "error", 1),
        ]
    edge = "A case without flow is drawn at 0.01." if key == "peclet" else "A defective matrix is drawn at 1e17."
    title = f"Error against {'Peclet number' if key == 'peclet' else key}"
    return Chart(
        key, title, label, "error / peak", shown, f"Each random case gives one point of each kind. {edge}", "xy"
    )
