import pytest

import cases
from cases import InputError, InputWarning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "water_content = 0.2",
            "water_content = 30",
            r"layer 1: water_content must be in \(0, 1\], got 30",
        ),
        ("water_content = 0.2", "water_contnet = 0.2", "did you mean 'water_content'"),
        ("dispersivity = 0.5", "dispersivity = nan", "layer 2: dispersivity must be finite"),
        ("{ A = 1.5 }", "{ a = 1.5 }", "unknown species 'a'; did you mean 'A'"),
        ("{ B = 0.8 }", "{ BB = 0.8 }", "did you mean 'B'"),
        (
            "thickness = 3",
            "thickness = 3\nvelocity = 1",
            "layer 2: water_content . velocity must be the same",
        ),
        ("species =", "format = 2\nspecies =", "format must be 1, got 2.*upgrade"),
        ("count = 21", "count = 1000000000000", "count must be a whole number"),
        ("thickness = 2", "thickness = inf", "last layer only"),
        ('"A", "B"', '"A", "t"', "'t' is taken"),
        ("stop = 5", "stop = 6", "x must be inside the column"),
        ("rate = 0.07", "rate = 0,07", "write decimals with a point"),
        ("t = [4, 12]", "t = [-4]", "t must not be negative"),
    ],
)
def test_refusals_name_the_file_the_field_and_the_value(tmp_path, small_text, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(small_text.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        cases.load(path)


@pytest.mark.parametrize(("flow", "effect"), [("0", "lets nothing in"), ("-0.1", "takes mass out")])
def test_a_flux_inlet_without_inflow_draws_a_warning_in_a_text_too(small_text, flow, effect):
    text = small_text.replace("darcy_flux = 0.12", f"darcy_flux = {flow}")
    with pytest.warns(InputWarning, match=effect):
        cases.loads(text.replace("dispersivity", "dispersion"))
