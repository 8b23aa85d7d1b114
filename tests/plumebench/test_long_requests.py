"""Every way of solving reports progress, can be stopped, and says if it is long."""

from dataclasses import replace
from functools import partial
from itertools import count, pairwise

import numpy as np
import pytest
from click.testing import CliRunner

import plumebench as pb
from cases.progress import still_working
from plumebench.cli import main
from reports import waiting

SOIL = [pb.Layer(0.25, 0.3, 1, dispersion=0.05, retardation={"A": R}) for R in (1, 2, 3, 4)]
CHAIN = [pb.Reaction("A", 0.4, to={"B": 0.8}), pb.Reaction("B", 0.1)]
INLET = pb.Boundary("flux", {"A": 1})
CASE = pb.Case(["A", "B"], SOIL, INLET, reactions=CHAIN, output=pb.Output([0.1, 0.9], [0.5]))
WAYS = {
    "auto": pb.solve,
    "steady": partial(pb.solve, t=[np.inf]),
    "named": partial(pb.solve, inversion="talbot", check=False),
    "relative": partial(pb.solve, t=[0.05], relative=1e-6),
    "digits": partial(pb.solve_digits, digits=5),
    "grids": partial(pb.solve, solver="finitevolume", tolerance=1e-2),
    "nodes": partial(pb.solve, solver="finitevolume", nodes=21, time_tolerance=1e-4),
}


def interrupt(fraction):
    if fraction > 0:
        raise KeyboardInterrupt


@pytest.fixture
def slow_machine(monkeypatch):
    """Every look at the clock takes a minute."""
    monkeypatch.setattr(waiting, "monotonic", count(step=60.0).__next__)


@pytest.mark.parametrize("way", WAYS)
def test_progress_rises_within_one_block_and_changes_nothing(way, capsys):
    seen = []
    watched = WAYS[way](CASE, progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    assert len(set(seen)) > len(SOIL)
    assert np.array_equal(watched.concentration, WAYS[way](CASE).concentration)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("way", WAYS)
def test_the_callback_can_stop_a_solve(way):
    with pytest.raises(KeyboardInterrupt):
        WAYS[way](CASE, progress=interrupt)
    still_working()  # which would raise if it still reached the callback


@pytest.mark.slow
def test_the_steady_state_of_a_long_chain_begins_as_that_of_a_short_one():
    """So many species are solved in two batches, and daughters do not affect their parents."""
    names = ["B", *(f"S{number}" for number in range(35))]
    tail = [pb.Reaction(one, 0.1, to={other: 0.9}) for one, other in pairwise(names)]
    short = replace(CASE, layers=[pb.Layer(1, 0.3, 2, dispersion=0.05)])
    long = pb.Case(
        ["A", *names], short.layers, INLET, reactions=[CHAIN[0], *tail], output=CASE.output
    )
    parents = WAYS["steady"](long).concentration[..., :2]
    assert np.abs(parents - WAYS["steady"](short).concentration).max() < 1e-13


def test_python_is_told_only_if_it_asks(slow_machine, capsys):
    pb.solve(CASE)
    assert not capsys.readouterr().err
    pb.solve(CASE, progress=True)
    assert "% done after" in capsys.readouterr().err


def test_the_command_gives_notice_and_an_interruption_loses_nothing(
    slow_machine, monkeypatch, tmp_path
):
    def pressed(line, file):
        print(line, file=file)
        raise KeyboardInterrupt

    monkeypatch.setattr(waiting.tqdm, "write", pressed)
    pb.save(CASE, tmp_path / "chain.toml")
    out = tmp_path / "out.csv"
    out.write_text("earlier")
    run = CliRunner().invoke(main, ["solve", str(tmp_path / "chain.toml"), "--out", str(out)])
    assert run.exit_code == 130
    assert "0% done after 01:00; Ctrl-C stops it" in run.stderr
    assert "Interrupted." in run.stderr
    assert out.read_text() == "earlier"
