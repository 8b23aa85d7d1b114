"""Each case with units is compared, to the last bit, with its twin that was converted by hand."""

import math
import re
from dataclasses import replace

import pytest

import cases
from cases import Boundary, Case, InputError, Layer, Output, Range, Store, Table, Term, Units
from cases.model.dimensions import (
    CONCENTRATION,
    DIFFUSIVITY,
    FREQUENCY,
    RATE,
    TIME,
    VELOCITY,
    in_case_units,
)

UNITS = Units("m", "d", "mg/L")
# <with a unit|by hand>
TWINS = """
species = ["A", "B"]
darcy_flux = <1e-9 m/s|8.64e-5>
decay_phase = "total"
units = { length = "m", time = "d", concentration = "mg/L" }
reaction = [{ from = "A", half_life = <30 yr|10957.5> }, { from = "B", rate = <0.1/h|2.4> }]

[[layer]]
name = "clay"
thickness = <60 cm|0.6>
water_content = 0.4
dispersivity = [<7 mm|0.007>, 0.02]
diffusion = { A = <5e-6 cm2/s|4.32e-5>, B = 1e-4 }
bulk_density = <1600 kg/m3|1.6>
kd = [<1e-3 m3/kg|1>, 0]
initial = { B = <7 µg/L|0.007> }
production = <2 ug/L/h|0.048>
matrix = [[<-1 1/h|-24>, 0], [<0.5 h-1|12>, 0]]

[[layer.store]]
type = "sphere"
water_content = 0.1
size = <8 mm|0.008>
diffusion = <3 cm^2/d|3e-4>
exchange = <2 per hour|48>
initial = <3 g/L|3000>
reaction = [{ from = "A", rate = <2 /h|48> }]

[[layer.store.store]]
type = "sorption"
bulk_density = <1.4 g/cm3|1.4>
kd = <200 mL/kg|0.2>
rate = <3 /min|4320>

[[layer]]
thickness = <2 ft|0.6096>
water_content = 0.2
velocity = <0.432 mm d-1|4.32e-4>
dispersion = <1.0D-9 m²/s|8.64e-5>
store = [{ type = "matrix", porosity = 0.1, area = <2 cm2/cm3|200>, diffusion = 1e-5 }]

[inlet]
type = "flux"
value.A = [
  <5 g/L|5000>,
  { amplitude = <2 mg/L/h2|1152>, power = 2, decay = <3/h|72>, start = <36 h|1.5>, stop = 2 },
  { amplitude = 1, omega = <2 rad/h|48>, stop = <1 a|365.25> },
]
value.B = [
  { impulse = <48 mg h/L|2>, start = <1 week|7> },
  { times = [0, <36 h|1.5>, <1 y|365.25>], values = [<1 g/m3|1>, <3 ng/mL|0.003>, 0] },
]

[outlet]
type = "reservoir"
height = <30 cm|0.3>
flushing = <2 cm/h|0.48>
initial = <9 ug/L|0.009>
value = { A = <2 mg/cm2/d|20>, B = { impulse = <3 kg/m2|3000> } }
reaction = [{ from = "B", half_life = <12 h|0.5> }]

[output]
x = { start = <1 cm|0.01>, stop = <100 cm|1>, count = 3, spacing = "log" }
t = [<6 h|0.25>, 3, <inf yr|inf>]
"""
WITH_UNITS, BY_HAND = (re.sub(r"<(.*?)\|(.*?)>", part, TWINS) for part in (r'"\1"', r"\2"))


def column(inlet=None, units=UNITS, **keys):
    layer = Layer(**{"thickness": 2, "water_content": 0.3, "dispersion": 0.1} | keys, name="clay")
    inlet = inlet or Boundary("concentration", {"A": 1})
    return Case(["A"], [layer], inlet, darcy_flux=0.1, units=units)


def test_every_key_of_a_file_takes_a_unit():
    case = cases.loads(WITH_UNITS)
    assert case == cases.loads(BY_HAND) == cases.loads(cases.dumps(case))
    assert case.layers[0].name == "clay"


def test_dataclasses_take_units_and_so_does_replace():
    case = column(thickness="60 cm", bulk_density="1.6 g/cm3", kd="0.5 L/kg")
    assert case == column(thickness=0.6, bulk_density=1.6, kd=0.5)
    layer = replace(case.layers[0], thickness="70 cm", kd="2e-3 m3/kg")
    output = Output(["1 cm", 0.5], Range(0, "2 yr", 3))
    changed = replace(case, layers=[layer], darcy_flux="1 cm/h", matrix=[["-1/h"]], output=output)
    assert (changed.layers[0].thickness, changed.layers[0].kd) == (0.7, 2)
    assert (changed.darcy_flux, changed.matrix) == (0.24, ((-24,),))
    assert changed.output == Output([0.01, 0.5], Range(0, 730.5, 3))


@pytest.mark.parametrize(
    ("a", "b", "value", "expected"),
    [
        (1, "5 cm", "2 g/L", (1, 0.05, 2000)),
        ("2 cm/d", "3 cm2/d", "4 mg/m2/d", (0.02, 3e-4, 0.004)),
        (0, 1, "2 mg/L/cm", (0, 1, 200)),
        ("2 /cm", 1, 3, (200, 1, 3)),
    ],
)
def test_a_robin_condition_takes_any_one_dimension(a, b, value, expected):
    inlet = column(Boundary("robin", {"A": value}, a, b)).inlet
    assert (inlet.a, inlet.b, inlet.value["A"][0].amplitude) == expected


@pytest.mark.parametrize(
    ("text", "dimension", "units", "expected"),
    [
        ("2 year", TIME, Units(time="Days"), 730.5),
        ("1 cycle/d", FREQUENCY, UNITS, 2 * math.pi),
        ("1 Hz", FREQUENCY, Units(time="s"), 2 * math.pi),
        ("2 rpm", FREQUENCY, Units(time="min"), 4 * math.pi),
        ("2 /h", FREQUENCY, UNITS, 48),
        ("200 dy", TIME, UNITS, 200),
        ("3 wks", TIME, UNITS, 21),
        ("2 Ma", TIME, Units(time="ka"), 2000),
        ("3 M/D", VELOCITY, UNITS, 3),
        ("3 Mg/L", CONCENTRATION, UNITS, 3),
        ("3 ppb", CONCENTRATION, UNITS, 0.003),
        ("\N{MINUS SIGN}3 CM/D", VELOCITY, UNITS, -0.03),
        ("1 m2/s", DIFFUSIVITY, Units("cm", "min"), 6e5),
        ("2 kBq/m3", CONCENTRATION, Units(concentration="Bq/L"), 2),
        ("3 mM", CONCENTRATION, Units(concentration="mol/m3"), 3),
    ],
)
def test_spellings(text, dimension, units, expected):
    assert in_case_units("key", text, dimension, units) == expected


@pytest.mark.parametrize(
    ("text", "dimension"),
    [(f"2 {unit}", TIME) for unit in ("my", "ma", "cy", "hd", "da", "ks", "Ms", "pa")]
    + [("2 Hz", RATE), ("2 Bq", RATE), ("2 cycle/d", RATE), ("2 ML/ha/d", VELOCITY)]
    + [("2 ppt", CONCENTRATION), ("2 mg/L as N", CONCENTRATION)],
)
def test_what_nobody_means_is_refused(text, dimension):
    with pytest.raises(InputError, match=r"not a known unit|cannot be converted"):
        in_case_units("key", text, dimension, UNITS)


def test_solids_are_weighed_in_megagrams():
    assert column(bulk_density="1.6 Mg/m3", kd="0.5 m3/Mg") == column(bulk_density=1.6, kd=0.5)


SITES = Store("sorption", bulk_density=1.6, kd="1 L/kg", rate=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"thickness": "6 kg"}, r"layer 1 \(clay\): thickness = '6 kg': .*wrong dimension.* to m$"),
        ({"thickness": "6 mM"}, "wrong dimension"),
        ({"thickness": "6 cubits"}, "thickness = '6 cubits': 'cubits' is not a known unit"),
        ({"thickness": "-6 cm"}, "thickness must be positive"),
        ({"thickness": "1e999 m"}, "too large"),
        ({"thickness": "1,5 m"}, "thickness must be a number, got '1,5 m'"),
        ({"thickness": "1d3"}, "thickness must be a number"),
        ({"thickness": "6 cm", "units": Units()}, r"'6 cm': .*give length under \[units\]"),
        ({"thickness": "6 cm", "units": Units("L")}, "length = 'L' is not one"),
        ({"dispersion": {"A": "1 m/d"}}, "dispersion.A = '1 m/d': .* to m2/d"),
        ({"initial": "1 mol/L"}, "to mg/L"),
        ({"production": "1 mg/(L/d)"}, "not a known unit"),
        ({"retardation": "2 m"}, "retardation must be a number"),
        ({"bulk_density": "1.6 g/cm3", "kd": 0.5}, "bulk_density = '1.6 g/cm3' and kd = 0.5"),
        ({"bulk_density": "1.6 g/cm3", "kd": "1 kg/L"}, "kd = '1 kg/L': .* to L/kg"),
        ({"stores": [SITES]}, r"\(clay\): store 1: give a unit to bulk_density"),
        ({"inlet": Boundary("robin", {}, "1 m/d", "1 m")}, "inlet: b = '1 m': .* to m2/d"),
        ({"inlet": Boundary("flux", {"A": Term(1, start=2, stop="3 h")})}, "stop must be later"),
        ({"inlet": Boundary("flux", {"A": Table([2, "3 h"], [1, 1])})}, "times must increase"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        column(**keys)


def test_positions_and_times_take_units():
    case = column()
    assert case.positions(["60 cm", 1, Range("1 cm", "3 cm", 2)]).tolist() == [0.6, 1, 0.01, 0.03]
    assert case.times("30 yr").tolist() == [10957.5]
    with pytest.raises(InputError, match=r"t = '3 m': .*wrong dimension"):
        case.times("3 m")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("water_content = 0.4", "water_content = 4", r"layer 1 \(clay\): water_content must be"),
        ("kd = [1, 0]", "kd = [1]", r"layer 1 \(clay\): kd needs one value for each"),
        ('name = "clay"', "name = 3", "layer 1: name must be text"),
    ],
)
def test_messages_use_a_layers_name(old, new, message):
    with pytest.raises(InputError, match=message):
        cases.loads(BY_HAND.replace(old, new))
