import json

import pytest

import plumebench as pb


def test_arrival_has_a_row_for_each_species_and_position(plumebench, small):
    result = plumebench("arrival", "small.toml", "--x", 1, 3, "--level", 0.9, "--json")
    rows = json.loads(result.stdout)
    assert result.exit_code == 0
    assert [(row["species"], row["x"]) for row in rows] == [("A", 1), ("A", 3), ("B", 1), ("B", 3)]
    assert rows[0]["reached"]
    assert pb.solve(small, x=1, t=rows[0]["time"])["A"].item() == pytest.approx(0.9, rel=1e-9)
    assert (rows[2]["reached"], rows[2]["time"]) == (False, None)
    assert rows[2]["highest"] == pytest.approx(pb.solve(small, x=1, t=float("inf"))["B"].item())


def test_never_is_said_in_words(plumebench):
    text = plumebench("arrival", "pulse", "A", "--x", 5, "--level", 0.9).stdout
    assert f"never reached; the highest value is {pb.peak('pulse', 'A', x=5)[0]:g}" in text
    text = plumebench("arrival", "pulse", "A", "--x", 5, "--level", 0.5, "--until", 12).stdout
    assert "not reached by t = 12" in text


def test_peak(plumebench):
    (row,) = json.loads(plumebench("peak", "pulse", "B", "--x", 5, "--json").stdout)
    assert (row["concentration"], row["time"]) == pb.peak("pulse", "B", x=5)
    assert "approached as t grows" in plumebench("peak", "small.toml", "A", "--x", 1).stdout


def test_a_position_is_required(plumebench):
    result = plumebench("peak", "pulse")
    assert (result.exit_code, "--x" in result.stderr) == (2, True)


def test_a_level_that_equals_the_steady_state_has_no_higher_value_beside_it(plumebench, small):
    level = pb.peak(small, "A", x=1).concentration * (1 - 1e-12)
    result = plumebench("arrival", "small.toml", "A", "--x", 1, "--level", repr(level), "--json")
    (row,) = json.loads(result.stdout)
    assert (result.exit_code, row["reached"], row["highest"]) == (0, False, level)
