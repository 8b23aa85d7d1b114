"""Reports call a layer by its name, and take positions and times with units."""

from dataclasses import replace

import pytest

import plumebench as pb
from reports.codes.options import options_by_file
from reports.fitting.case_numbers import VariedCase
from reports.verification.causes.changes import scopes

SAND = pb.Layer(1, 0.3, dispersion=0.1)
CLAY = replace(SAND, name="clay")
CASE = pb.Case(["A"], [SAND, CLAY], pb.Boundary("flux", {"A": 2}), darcy_flux=0.1)


def test_a_cause_names_the_layer():
    assert list(map(str, scopes(CASE.coefficients))) == ["", " in layer 1", " in layer 2 (clay)"]


def test_a_key_to_fit_may_name_the_layer():
    key = "layer.clay.dispersion"
    assert VariedCase(CASE, [key])(**{key: 0.4}).layers == (SAND, replace(CLAY, dispersion=0.4))
    with pytest.raises(pb.InputError, match="several layers have that name"):
        VariedCase(replace(CASE, layers=[CLAY, CLAY]), [key])
    with pytest.raises(pb.InputError, match=r"did you mean 'layer\.2\.water_content'"):
        VariedCase(CASE, ["layer.clay.porosity"])


def test_what_a_file_lacks_may_be_given_with_units():
    units = pb.Units("m", "d")
    (options,) = options_by_file({"x": [0.5, "60 cm"], "t": "12 h"}, 1, units)
    assert (list(options.x), list(options.t)) == ([0.5, 0.6], [0.5])
    with pytest.raises(pb.InputError, match="or --t-scale, but not both"):
        options_by_file({"t": "12 h", "t_scale": 2}, 1, units)
