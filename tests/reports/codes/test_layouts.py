"""The samples are written by the tests, in the layouts of the codes that they are named for."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import reports
import semianalytic
from cases import InputError, InputWarning


@pytest.fixture
def exact(small):
    return semianalytic.solve(small, x=[0, 1.25, 2.5, 5])


def records(exact):
    return [
        (t, x, *exact.concentration[i, j].tolist())
        for i, t in enumerate(exact.t)
        for j, x in enumerate(exact.x)
    ]


def long_table(exact):
    return "t,x,A,B\n" + "".join(f"{t},{x},{a:.12e},{b:.12e}\n" for t, x, a, b in records(exact))


def nod_inf(exact):
    text = " ******* Program HYDRUS\n Date: ***. 0.    Time: ***:31: 0\n"
    for t, block in zip(exact.t, exact.concentration, strict=True):
        text += f"\n Time: {t:12.4f}\n\n"
        text += " Node Depth Head Moisture Temp Conc(1..NS) Sorb(1...NS)\n   [L] [L] [-] [C]\n\n"
        for node, (x, (a, b)) in enumerate(zip(exact.x, block, strict=True), 1):
            text += f"{node:4} {-x:9.4f}-100.000 0.2 20.0 {a:.12E} {b:.12E} 0.0E+00 -0.29-241\n"
        text += "end\n"
    return text


def obs_node(exact, flux):
    text = (
        " ******* Program HYDRUS\n\n      Node(  2)      Node(  3)\n\n time"
        + f" h theta {flux} Temp Conc Conc" * 2
    )
    for t, block in zip(exact.t, exact.concentration, strict=True):
        text += f"\n {t:.4f}" + "".join(
            f" 0.0 0.2 {'-0.12' if flux else ''} 20.0 {a:.12E} {b:.12E}" for a, b in block[1:3]
        )
    return text + "\nend\n"


def shuffled(exact):
    _, *rows = long_table(exact).splitlines()
    return "\n".join(
        ["Run 12", "", " Time (d) , X [m], a ,b", *rows[::-2], "# the rest", "", *rows[::2]]
    )


def by_point(exact):
    rows = "".join(f"{t},{a},{b}\n" for t, (a, b) in zip(exact.t, exact["B"][:, 1:3], strict=True))
    return "time,X1.25,X2.5\n" + rows


def phast(exact):
    rows = "".join(
        f"{x / 100:15}\t 0\t 0\t{t:15}\t 1\t {a / 1e3:.12e}\t {b / 1e3:.12e}\t\n"
        for t, x, a, b in records(exact)
    )
    return "   x\t   y\t   z\t   time\tin\t  A_mol/kgw\t  B_mol/kgw\t\n" + rows


def stacked(exact):
    return "species,t,x,value\n" + "".join(
        f"A,{t},{x},{a}\nB,{t},{x},{b}\n" for t, x, a, b in records(exact)
    )


LAYOUTS = {
    "long": (long_table, {}, 16),
    "European": (
        lambda e: long_table(e).replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        {},
        16,
    ),
    "Fortran": (lambda e: long_table(e).replace(",", "   ").replace("e", "D"), {}, 16),
    "typed": (shuffled, {}, 16),
    "stacked": (stacked, {}, 16),
    "renamed": (
        lambda e: long_table(e).replace("A,B", "p,q"),
        {"columns": {"p": "A", "q": "B"}},
        16,
    ),
    "PHAST": (phast, {"x_scale": 100, "c_scale": 1e3}, 16),
    "NOD_INF": (nod_inf, {}, 16),
    "OBS_NODE": (lambda e: obs_node(e, ""), {"positions": {"2": 1.25, "3": 2.5}}, 8),
    "OBS_NODE with Flux": (lambda e: obs_node(e, "Flux"), {"positions": {"2": 1.25, "3": 2.5}}, 8),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(small, exact, tmp_path, layout, encoding):
    write, options, count = LAYOUTS[layout]
    (tmp_path / "out").write_bytes(write(exact).encode(encoding))
    study = reports.verify(small, tmp_path / "out", tolerance=1e-10, **options)
    assert study.passed
    assert sum(row["values"] for row in study.rows) == count


def test_one_column_for_each_point(small, exact, tmp_path):
    (tmp_path / "obs.csv").write_text(by_point(exact))
    with pytest.raises(InputError, match="--species"):
        reports.verify(small, tmp_path / "obs.csv")
    with pytest.warns(InputWarning, match="no values of A"):
        study = reports.verify(small, tmp_path / "obs.csv", species="B", tolerance=1e-10)
    assert study.passed
    assert [row["x"] for row in study.table("parts").rows] == [1.25, 2.5]


def test_observation_nodes_take_their_depths_from_the_profile(small, exact, tmp_path):
    (tmp_path / "Obs_Node.out").write_text(obs_node(exact, ""))
    with pytest.raises(InputError, match="--position 2=DEPTH"):
        reports.verify(small, tmp_path / "Obs_Node.out")
    (tmp_path / "Nod_Inf.out").write_text(nod_inf(exact))
    with pytest.warns(InputWarning, match="Nod_Inf.out"):
        assert reports.verify(small, tmp_path / "Obs_Node.out", tolerance=1e-10).passed


@pytest.mark.slow
def test_a_planted_error_is_found_exactly(plumebench, exact):
    values = exact.concentration.copy()
    values[1, 2, 1] += 1e-3
    Path("out.csv").write_text(long_table(replace(exact, concentration=values)))
    result = plumebench(
        "verify", "small.toml", "out.csv", "--tolerance", 1e-4, "--json", "--plot", "overlay.png"
    )
    good, bad = json.loads(result.stdout)
    assert (result.exit_code, good["passed"], bad["t"], bad["x"], bad["line"], bad["cause"]) == (
        1,
        True,
        12,
        2.5,
        8,
        None,
    )
    assert (bad["max_error"], bad["rms_error"]) == pytest.approx(
        (1e-3, 1e-3 / np.sqrt(8)), abs=1e-10
    )
    assert Path("overlay.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("row", "status", "message"),
    [
        ("4,1,*****,0", 2, "line 10, column 'A'"),
        ("4,1,,0", 2, "line 10, column 'A': the cell is empty"),
        ("4,1,0", 2, "line 10: 3 cells"),
        ("4,7,0,0", 2, "line 10: x = 7 is outside"),
        ("4,1,NaN,0", 1, "NaN"),
        pytest.param("4,1,1e200,0", 1, "None of the usual causes", marks=pytest.mark.slow),
    ],
)
def test_no_row_is_dropped(plumebench, exact, row, status, message):
    Path("out.csv").write_text(long_table(exact) + row)
    result = plumebench("verify", "small.toml", "out.csv", "--tolerance", 1)
    assert result.exit_code == status
    assert message in result.output


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x A\n1.0**********\n2 0.1\n", "--t 4", "line 2, column 'A'"),
        ("x A\n1.00.25\n2 0.1\n3 0.1\n", "--t 4", "line 2"),
        ("4 1.0?\n4 2 0.1\n4 3 0.1\n", "--t-column 1 --x-column 2 --species A", "line 1"),
        ("t,x,A\n4,1,0.1\n", "--x 2", "--x does not apply"),
        ("t,x,A_sorbed\n4,1,0.1\n", "", "'A_sorbed' may not hold A"),
    ],
)
def test_what_is_in_doubt_is_refused(plumebench, text, options, message):
    Path("out").write_text(text)
    result = plumebench("verify", "small.toml", "out", *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "options", "read", "warning"),
    [
        ("x A\n1.0-0.5000E+02\n2 0.1\n", "--t 4", {1: -50, 2: 0.1}, "no values of B"),
        ("time,A(x=1),A(x=2)\n4,0.1,0.7\n", "", {1: 0.1, 2: 0.7}, "no values of B"),
    ],
)
def test_nothing_is_assumed_in_silence(plumebench, small, text, options, read, warning):
    """`read` holds the values of A at t = 4 by position. The errors show that these were graded."""
    Path("out").write_text(text)
    result = plumebench("verify", "small.toml", "out", "--no-diagnose", "--json", *options.split())
    errors = np.abs(semianalytic.solve(small, x=list(read), t=4)["A"][0] - list(read.values()))
    row, _ = json.loads(result.stdout)
    assert (row["species"], row["values"], row["t"]) == ("A", len(read), 4)
    assert row["x"] == list(read)[errors.argmax()]
    assert row["max_error"] == pytest.approx(errors.max())
    assert row["rms_error"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert warning in result.stderr
