import pytest

import cases
from cases.errors import nearest, unknown
from cases.files.reader import fields_by_key

OF_LAYERS = list(fields_by_key(cases.Layer))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("porosity", "water_content"),
        ("Length", "thickness"),
        ("alpha", "dispersivity"),
        ("θ", "water_content"),
        ("Kd", "kd"),
        ("thikness", "thickness"),
        ("water content", "water_content"),
        ("density", "bulk_density"),
        ("vel", "velocity"),
        ("saturation", None),
        ("conductivity", None),
        ("colour", None),
        ("", None),
    ],
)
def test_only_near_names_and_synonyms_are_suggested(typed, meant):
    assert nearest(typed, OF_LAYERS) == meant


def test_a_synonym_depends_on_the_place():
    assert nearest("alpha", fields_by_key(cases.Store)) == "exchange"
    assert nearest("porosity", ["A", "B"]) is None


def test_a_shared_prefix_is_no_likeness():
    assert nearest("store:rock", ["store:clay"]) is None


def test_without_a_suggestion_the_valid_names_are_listed():
    assert str(unknown("species", "U", ["TCE"])) == "unknown species 'U' (valid: TCE)"
    assert "(valid: thickness, " in str(unknown("key", "colour", OF_LAYERS))
