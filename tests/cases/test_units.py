import pytest

from cases import InputError
from cases.units import conversion


@pytest.mark.parametrize(
    ("given", "wanted", "kind", "factor"),
    [
        ("cm", "m", "length", 0.01),
        ("CM", "metres", "length", 0.01),
        ("ft", "m", "length", 0.3048),
        ("h", "d", "time", 1 / 24),
        ("Years", "day", "time", 365.25),
        ("y", "a", "time", 1),
        ("µg/L", "mg/l", "concentration", 0.001),
        ("mg L-1", "g/m³", "concentration", 1),
        ("mol/m^3", "mM", "concentration", 1),
        ("M", "mmol/L", "concentration", 1000),
        ("Mol/kgw", "mmol/kg", "concentration", 1000),
        ("ppb", "ppm", "concentration", 0.001),
        ("pCi/L", "Bq/m3", "concentration", 37),
        ("ppm", "ug/L", "concentration", 1000),
        ("ppm", "mg/kg", "concentration", 1),
        ("mg N/L", "ug/L as N", "concentration", 1000),
        ("MBq/L", "mBq/L", "concentration", 1e9),
        ("mg/L m", "g/m2", "mass", 1),
        ("g/m2 d", "(mg/L) m/h", "mass flux", 1 / 24),
        ("noleap", "d", "time", 365),
        ("pore volumes", "pore volumes", "time", 1),
    ],
)
def test_a_factor_is_exact(given, wanted, kind, factor):
    assert conversion(given, wanted, kind) == factor


@pytest.mark.parametrize("label", ["", "-", "M/L3"])
def test_a_label_that_is_left_open_converts_nothing(label):
    assert conversion(label, "mg/L", "concentration") is None
    assert conversion("mg/L", label, "concentration") is None


@pytest.mark.parametrize("label", ["C/C0", "ppt", "a", "nan", "9**9**9**9", "m^99", "Mg/m3"])
def test_a_label_that_is_no_known_unit_is_refused(label):
    for pair in [(label, "mg/L"), ("mg/L", label)]:
        with pytest.raises(InputError, match="cannot be converted"):
            conversion(*pair, "concentration")


@pytest.mark.parametrize(
    ("given", "wanted", "kind"),
    [
        ("mol/L", "mg/L", "concentration"),
        ("mol/kgw", "mol/L", "concentration"),
        ("mg/kg", "mg/L", "concentration"),
        ("mg/L as N", "mg/L", "concentration"),
        ("MBQ/L", "Bq/L", "concentration"),
        ("m", "d", "time"),
    ],
)
def test_units_of_different_dimensions_are_refused(given, wanted, kind):
    with pytest.raises(InputError, match="cannot be converted"):
        conversion(given, wanted, kind)
