import click
import pytest
from click.testing import CliRunner

import cases
from plumebench.cli.options import CommandWithLists, numbers_option

CASE = cases.Case(
    ["A"],
    [cases.Layer(1, 0.3, velocity=0.2, dispersion=0.1)],
    cases.Boundary("flux", {"A": 2}),
    units=cases.Units("m", "d"),
)


@click.command(cls=CommandWithLists)
@click.argument("rest", nargs=-1)
@numbers_option("--t", help="")
@numbers_option("--nodes", help="")
def times(rest, t, nodes):
    click.echo(f"{CASE.times(t).tolist()} {list(rest)}", nl=False)


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        (["2yr"], "[730.5] []"),
        (["2", "yr", "a.toml"], "[730.5] ['a.toml']"),
        (["2 yr", "12 h", "3", "6h", "1d2", "inf"], "[730.5, 0.5, 3.0, 0.25, 100.0, inf] []"),
        (["12 h, 1 d 3"], "[0.5, 1.0, 3.0] []"),
        (["1", "0:48h:3", "12 h:2 d:3:log"], "[1.0, 0.0, 1.0, 2.0, 0.5, 1.0, 2.0] []"),
        (["1", "2", "yr"], "[1.0, 2.0] ['yr']"),
        (["1", "2col", "30d.csv"], "[1.0] ['2col', '30d.csv']"),
    ],
)
def test_times_take_units(words, printed):
    assert CliRunner().invoke(times, ["--t", *words]).output == printed


def test_counts_take_none():
    assert "neither a number" in CliRunner().invoke(times, ["--nodes", "3 m"]).output
