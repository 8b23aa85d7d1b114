"""One grammar of units for source tables, `verify` and `fit`, and each code's own year."""

from dataclasses import replace

import pytest

import cases
from cases import InputError, Units
from reports.codes.options import ReadOptions
from reports.fitting.measurements import Selection, Weighting, read_measurements
from reports.verification.sources import load

pytestmark = pytest.mark.filterwarnings("ignore::cases.InputWarning")

CASE = """
species = ["TCE"]
units = { length = "m", time = "d", concentration = "mg/L" }
layer = [{ thickness = 10, water_content = 0.3, velocity = 1, dispersion = 0.1 }]
inlet = { type = "flux", value = { TCE = 1 } }
output = { x = [2], t = [14] }
"""


def read(path, case=None, **options):
    [samples] = load(case or cases.loads(CASE), path, "file", ReadOptions(**options)).samples
    return samples


def as_source(path):
    text = CASE.replace("TCE = 1", f'TCE = {{ file = "{path.name}", column = "2" }}')
    text = text.replace("t = [14]", "t = [1e6]")
    [table] = cases.loads(text, folder=path.parent).inlet.value["TCE"]
    return table.times[-1], table.values[-1]


def as_result(path):
    samples = read(path)
    return samples.t[-1], samples.value[-1]


def as_measured(path):
    selection = Selection("resident", False, (), False, None)
    data = read_measurements(cases.loads(CASE), [path], selection, Weighting({}, False), {})
    return data.sites.t[-1], data.sites.observed[-1]


def table(folder, header):
    path = folder / "table.csv"
    comma = "\t" if "\t" in header else "," if "," in header else " "
    path.write_text(f"{header}\n1{comma}3\n2{comma}4\n", encoding="utf-8")
    return path


READERS = pytest.mark.parametrize("reader", [as_source, as_result, as_measured])
TIMES = {
    "Time (wk)": 7,
    "time_wks": 7,
    "weeks": 7,
    "Time (dy)": 1,
    "TIME_H": 1 / 24,
    "t/hr": 1 / 24,
    "Time, min": 1 / 1440,
    "time in months": 30.4375,
    "Time [a]": 365.25,
    "t (ka)": 365_250,
    "Time (days after injection)": 1,
    "time since a spill": 1,
    "Time (days since 1/1/2020)": 1,
    "t_end": 1,
    "Time__h_": 1 / 24,
}
VALUES = {
    "TCE_ugL": 1e-3,
    "TCE_ug_L": 1e-3,
    "TCE, µg/l": 1e-3,
    "TCE / (μg L⁻¹)": 1e-3,
    "TCE..ug.L.": 1e-3,
    "TCE PPB": 1e-3,
    "TCE (ug/L as TCE)": 1e-3,
    "TCE (Mg/L)": 1,
    "TCE (MG/L)": 1,
    "TCE_ngL": 1e-6,
    "TCE (measured)": 1,
    "TCE(aq)": 1,
    "TCE (leachate)": 1,
    "TCE (Port 3)": 1,
    "TCE (ug TCE/L)": 1e-3,
}


@READERS
def test_headers_are_converted(tmp_path, reader):
    for (time, days), (value, factor) in zip(TIMES.items(), VALUES.items(), strict=True):
        found = reader(table(tmp_path, f"{time}\t{value}"))
        assert found == pytest.approx((2 * days, 4 * factor), rel=1e-15), (time, value)


@READERS
@pytest.mark.parametrize(
    "header",
    ["t,TCE\nwk,ugL", "wk,ugL\nt,TCE", "# Units: wk, ppb\nt,TCE", "Times in wk; TCE in ppb\nt,TCE"],
)
def test_rows_of_units_and_notes_are_converted(tmp_path, reader, header):
    assert reader(table(tmp_path, header)) == (14, 0.004)


@READERS
def test_a_column_of_units_is_converted(tmp_path, reader):
    (path := tmp_path / "table.csv").write_text("t,TCE,Units\n1,3,ug/L\n2,4,UG/L\n")
    assert reader(path) == (2, 0.004)


@READERS
def test_what_looks_like_a_unit_is_never_the_cases(tmp_path, reader):
    times = ["t (my)", "time (m)", "t_D", "time_pv", "Time (1000 yr)", "Time_h (d)", "t (yr BP)"]
    values = ["TCE (ppt)", "TCE_ppt", "TCE (mM)", "TCE_um", "TCE (%)", "TCE (gpg)", "C/C0"]
    values += ["TCE (mg/L as C)", "TCE (mg C/L)", "TCE (mg/L x 1000)", "TCE (mg/kg)", "TCE_mg"]
    times += ["Time (M yr)", "Time (billion years)", "Time (mio. years)", "Time (E3 yr)"]
    values += ["TCE (µ g/L)", "TCE (micro grams per litre)", "TCE__g_L_", "TCE (?g/L)"]
    values += ["TCE (E-3 mg/L)", "TCE (mg/L x 0.1)", "TCE (micrograms)", "TCE (percent)"]
    headers = [f"{time},TCE" for time in times] + [f"t,{value}" for value in values]
    for header in [*headers, "t,TCE\nd,ppt", "t TCE\nug/L", "# TCE in ppt\nt,TCE"]:
        with pytest.raises(InputError, match="cannot be converted"):
            pytest.fail(f"{header!r} gives {reader(table(tmp_path, header))}")


@pytest.mark.parametrize("reader", [as_result, as_measured])
def test_calendar_years_are_no_elapsed_times(tmp_path, reader):
    (path := tmp_path / "table.csv").write_text("years,TCE\n1985,3\n1986,4\n")
    with pytest.raises(InputError, match=r"calendar year.*--t-offset -725021\.25 "):
        reader(path)


def test_standard_deviations_may_have_a_unit_of_their_own(tmp_path):
    (path := tmp_path / "table.csv").write_text("t,TCE (g/L),sd (ug/L)\n1,3,500\n")
    selection = Selection("resident", False, (), False, None)
    data = read_measurements(cases.loads(CASE), [path], selection, Weighting({"": "sd"}, True), {})
    assert data.weights == pytest.approx([1 / 0.5**2], rel=1e-14)


def test_the_header_of_a_profile_gives_both_units(tmp_path):
    samples = read(table(tmp_path, "x (cm),t=3 (wk) (ug/L)"))
    assert (samples.t[-1], samples.x[-1], samples.value[-1]) == (21, 0.02, 0.004)
    with pytest.raises(InputError, match="'pv' is not a known unit of time"):
        read(table(tmp_path, "x (cm),t=3 pv"))


def test_columns_need_one_unit_if_the_case_has_none(tmp_path):
    case = replace(cases.loads(CASE), species=["TCE", "DCE"], units=Units())
    (path := tmp_path / "table.csv").write_text("t,TCE (mg/L),DCE (ug/L)\n1,3,4\n")
    with pytest.raises(InputError, match="'ug/L' here and 'mg/L' elsewhere"):
        read(path, case)


def test_tecplot_follows_the_same_grammar(tmp_path):
    text = 'VARIABLES = "x_cm", "TCE_ugL"\nZONE T="time = 2 wk", I=1, F=POINT\n50 4\n'
    (path := tmp_path / "run.dat").write_text(text)
    samples = read(path)
    assert (samples.t[0], samples.x[0], samples.value[0]) == (14, 0.5, 0.004)


@pytest.mark.parametrize(
    "text",
    [
        "       state\t     time_wk\t     dist_ft\t        soln\t     TCE_ugL\t\n"
        "      transp\t           2\t           5\t           1\t           4\t\n",
        'VARIABLES = "hours", "x_ft", "TCE_ugL"\nZONE I=1, F=POINT\n336 5 4\n',
    ],
    ids=["phreeqc", "tecplot"],
)
def test_the_names_of_a_codes_columns_follow_the_same_grammar(tmp_path, text):
    (path := tmp_path / "output.txt").write_text(text)
    samples = read(path)
    assert (samples.t[0], samples.x[0], samples.value[0]) == pytest.approx((14, 1.524, 0.004))


@pytest.mark.parametrize("name", ["TCE_sorbed", "Sorbed TCE", "free_TCE", "TCE_gas"])
@pytest.mark.parametrize(
    "layout",
    [
        "x,{}\n1,0.5\n",
        'VARIABLES = "x", "{}"\nZONE I=1, F=POINT\n1 0.5\n',
        "% Version,COMSOL 6.1\n% Dimension,1\n% x,{}\n1,0.5\n",
    ],
    ids=["table", "tecplot", "comsol"],
)
def test_a_lone_part_of_a_species_is_graded_only_if_it_is_named(tmp_path, layout, name):
    (path := tmp_path / "output.txt").write_text(layout.format(name))
    with pytest.raises(InputError, match="may not hold TCE; give --column"):
        read(path)
    assert read(path, columns={name: "TCE"}).value.tolist() == [0.5]


@pytest.mark.parametrize(
    ("text", "reading", "doubt"),
    [
        ("1 2\n3 4\n", {"x": [1, 2], "t": [3, 4]}, "order open"),
        ("t,x,z,TCE\n1,1,2,3\n1,2,3,4\n", {}, "varies too"),
        ("% Version,COMSOL 6.1\n% Dimension,1\n% x,c\n1,0.5\n2,1.5", {}, "cut short"),
        ('VARIABLES = "x", "TCE"\nZONE T="1.5", I=1, F=POINT\n1 0.5\n', {}, "zone's title"),
        (
            "Observation Name, Region, Functional, Variable, Time, Value\n===\n"
            "a, b, observation data: mean, TCE aqueous concentration, 2.0, 0.5\n",
            {},
            "means over a region",
        ),
    ],
)
def test_a_fit_refuses_the_guess_that_a_verdict_warns_of(tmp_path, text, reading, doubt):
    (path := tmp_path / "output.txt").write_text(text)
    with pytest.warns(cases.InputWarning, match=doubt):
        read(path, **reading)
    selection = Selection("resident", False, (), False, None)
    with pytest.raises(InputError, match=f"{doubt}.*a fit cannot"):
        read_measurements(cases.loads(CASE), [path], selection, Weighting({}, False), reading)


PFLOTRAN = (
    'TITLE = "  2.00000E+00 [y]"\nVARIABLES="X [m]","Total TCE [M]"\n'
    'ZONE T="2.00000E+00", I=1, DATAPACKING=POINT\n 1.0 0.5\n'
)
IN_YEARS = {
    "pflotran": (PFLOTRAN, 365),
    "crunchflow": ("# Time (yrs) 2.0000E+00\n# Units: mol/kgw\n Distance TCE\n 1.0 0.5\n", 365),
    "min3p": (
        'title = "dataset a"\nvariables = "x", "TCE"\n'
        'zone t = "T_j, T = 2.000E+00 years", i = 1, f=point\n 1.0 0.5\n',
        365,
    ),
    "hydrus": (
        " Units: L = m , T = years, M = mmol\n\n Time: 2.0000\n\n"
        " Node Depth Head Moisture K C Flux Sink Kappa v/KsTop Temp Conc(1..NS) Sorb(1...NS)\n\n"
        " 1 0.0 0 0.3 1 0 0 0 -1 0 20 0.5\n 2 -1.0 0 0.3 1 0 0 0 -1 0 20 0.5\nend\n",
        365,
    ),
    "amanzi": (
        "Observation Name, Region, Functional, Variable, Time [y], Value [kg m molar]\n===\n"
        "a, b, observation data: point, TCE aqueous concentration, 2.0, 0.5\n",
        365.25,
    ),
    "table": ("t (yr),TCE\n2,0.5\n", 365.25),
}


@pytest.mark.parametrize("code", IN_YEARS)
def test_a_year_is_the_codes_own_unless_the_case_is_in_years(tmp_path, code):
    text, days = IN_YEARS[code]
    (path := tmp_path / "output.txt").write_text(text)
    for unit, expected in [("d", 2 * days), ("yr", 2), ("months", 24)]:
        case = replace(cases.loads(CASE), units=Units("m", unit))
        assert read(path, case).t[0] == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PFLOTRAN.replace("[y]", "[m]"), "minutes or months.*--t-scale"),
        (PFLOTRAN.replace("Total", "Free"), "--column"),
        (PFLOTRAN.replace("Total TCE [M]", "TCE_free_M"), "--column"),
        (PFLOTRAN.replace("Total", "Total Sorbed"), "--column"),
        (IN_YEARS["min3p"][0].replace("T_j", "C_j"), "not total.*--column"),
        ("# taken on day 5\nx,TCE\n1,0.5\n", "may give a time.*--t"),
    ],
)
def test_a_file_that_leaves_its_meaning_open_is_refused(tmp_path, text, message):
    (path := tmp_path / "output.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read(path, replace(cases.loads(CASE), units=Units("m", "d")))
