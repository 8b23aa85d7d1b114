"""Positions and times come back as they were typed."""

import json
from dataclasses import replace

import numpy as np
import pytest

import cases
import plumebench as pb
from cases.model.parts import as_axis
from reports.output.export.case_json import case_json

# In doubles, 0.1 + 0.7 is 0.7999999999999999.
LAYERS = [cases.Layer(thickness, 0.3, velocity=0.2, dispersion=0.1) for thickness in (0.1, 0.7)]
CASE = cases.Case(["A"], LAYERS, cases.Boundary("flux", {"A": 2}), output=cases.Output([0.8], [3]))


def test_ranges_hold_the_decimals_that_they_stand_for():
    assert as_axis("t", cases.Range(0, 1, 11)).tolist() == [step / 10 for step in range(11)]
    assert as_axis("t", cases.Range(0.7, 0.1, 4)).tolist() == [0.7, 0.5, 0.3, 0.1]
    assert as_axis("t", cases.Range(0.3, 300, 4, "log")).tolist() == [0.3, 3, 30, 300]
    assert as_axis("t", cases.Range(0, np.pi, 9)).tolist() == np.linspace(0, np.pi, 9).tolist()


@pytest.mark.parametrize("options", [{}, {"solver": "finitevolume", "nodes": 41}])
def test_a_solution_has_the_positions_that_were_given(options):
    x = [0.8, 0.1 + 0.7, 0.8 + 1e-14, 0.3]
    solution = pb.solve(CASE, x=x, **options)
    assert solution.x.tolist() == x
    assert solution["A"][0, 0] == solution["A"][0, 1] == solution["A"][0, 2] < solution["A"][0, 3]


def test_the_length_is_the_sum_as_typed():
    document = json.loads(case_json(CASE))
    assert CASE.positions().tolist() == document["output"]["x"] == [document["length"]] == [0.8]


def test_an_arrival_at_the_length_as_typed_is_that_at_the_outlet():
    held = replace(CASE, outlet=cases.Boundary("concentration", {"A": 1}))
    assert pb.arrival_time(held, x=0.8, level=0.5) == pb.arrival_time(held, x=0.1 + 0.7, level=0.5)
