"""PHREEQC's selected output and PHAST's, with the rows in them that are no cells."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cases
from cases import InputError, InputWarning
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile

# Four digits, which every layout prints without loss.
VALUES = st.lists(st.integers(0, 9999).map(lambda n: float(f"{n}e-7")), min_size=8, max_size=8)
CENTRES = (0.5, 1.5, 2.5, 3.5)
POINTS = [(t, x) for t in (4, 12) for x in CENTRES]
DEFAULT = ["sim", "state", "soln", "dist_x", "time", "step", "pH", "la_A", "m_A"]
SOME = [0.9, 0.7, 0.3, 0.1, 0.95, 0.8, 0.6, 0.25]


def tabbed(*rows, width=12):
    return "".join("".join(f"{cell:>{width}}\t" for cell in row) + "\n" for row in rows)


def selected(values, headings=DEFAULT):
    rows = [(1, "i_soln", 0, -99, -99, -99, 7, "-9.9", "1.0000e+00")]
    for (t, x), value in zip(POINTS, values, strict=True):
        rows.append((2, "transp", round(x + 0.5), x, t, t // 4, 7, "-3.1", f"{value:.4e}"))
    kept = [DEFAULT.index(heading) for heading in headings]
    return tabbed(headings, *([row[index] for index in kept] for row in rows))


def phast(values):
    rows = [(x, 0, 0, t, 1, f"{v:.10e}") for (t, x), v in zip(POINTS, values, strict=True)]
    rows.insert(4, (4.5, 0, 0, 4, 0))
    return tabbed(("x", "y", "z", "time", "in", "A_mmol/kgw"), *rows, width=15)


def expected(values):
    return [("A", *point, value) for point, value in zip(POINTS, values, strict=True)]


pytestmark = pytest.mark.filterwarnings("ignore:.*rows are not graded")


@given(values=VALUES, data=st.data())
def test_selected_output_reads_back(read_rows, survives_damage, values, data):
    with pytest.warns(InputWarning, match="marked -99"):
        assert read_rows(selected(values)) == expected(values)
    assert [origin.unit for origin in read_rows.parts[0].origins] == ["s", "m", ""]
    survives_damage(selected(values), data, reader="phreeqc")


@given(values=VALUES, data=st.data())
def test_phast_reads_back(read_rows, survives_damage, values, data):
    with pytest.warns(InputWarning, match="inactive"):
        assert read_rows(phast(values)) == expected(values)
    assert [origin.unit for origin in read_rows.parts[0].origins] == ["", "", "mmol/kgw"]
    survives_damage(phast(values), data, reader="phast")


def test_headings_may_come_again_or_change(read_rows):
    lines = selected(SOME).splitlines(keepends=True)
    assert read_rows("".join([*lines[:6], lines[0], *lines[6:]])) == expected(SOME)
    other = selected(SOME, ["time", "dist_x", "m_A"]).splitlines(keepends=True)
    assert read_rows("".join([*lines[:6], other[0], *other[6:]])) == expected(SOME)


def test_columns_are_numbered_as_in_the_file(read_rows):
    assert read_rows(selected(SOME), columns={"9": "A"}, x_column="4", t_column="5") == expected(
        SOME
    )


def test_profiles_without_times(read_rows):
    text = selected(SOME, ["dist_x", "m_A"])
    assert read_rows(text, t=[4, 12]) == expected(SOME)
    with pytest.warns(InputWarning, match="only the last, from line 7.*give 2 times"):
        assert read_rows(text, t=[12]) == expected(SOME)[4:]
    with pytest.raises(InputError, match="2 profiles"):
        read_rows(text)


def test_cells_without_positions(read_rows):
    assert read_rows(selected(SOME, ["state", "soln", "time", "m_A"]), x=CENTRES) == expected(SOME)


def test_boundary_solutions_are_no_cells(read_rows, small_text):
    text = tabbed(("dist_x", "time", "A"), *((x, 4, 0.3) for x in (0, 0.5, 2, 3.25, 3.5)))
    with pytest.warns(InputWarning, match="dist_x = 0 and 3.5"):
        assert [row[2] for row in read_rows(text)] == [0.5, 2, 3.25]
    fixed = cases.loads(small_text.replace('"flux"', '"concentration"'), name="fixed")
    with pytest.warns(InputWarning, match="dist_x = 3.5"):
        assert [row[2] for row in read_rows(text, fixed)] == [0, 0.5, 2, 3.25]


def test_stagnant_cells_are_left_out(read_rows):
    text = selected(SOME) + tabbed((2, "transp", 6, 0.5, 12, 3, 7, -3.1, "5.0000e-01"))
    with pytest.warns(InputWarning, match="stagnant"):
        assert read_rows(text) == expected(SOME)


def test_a_user_s_own_time_is_not_in_seconds(read_rows):
    read_rows(tabbed(("dist_x", "time", "A"), (0.5, "4.0000e+00", 0.3)))
    assert read_rows.parts[0].origins.t.unit == ""


def test_advection_prints_counts_for_positions_and_times(read_rows):
    text = tabbed(("state", "dist_x", "time", "step", "A"), ("advect", 4, 2, 2, 0.3))
    with pytest.raises(InputError, match="--t-scale"):
        read_rows(text, x=[3.5])
    assert read_rows(text, x=[3.5], t_scale=2) == [("A", 2, 3.5, 0.3)]


def test_a_log_activity_is_no_concentration(read_rows):
    with pytest.raises(InputError, match="--column"):
        read_rows(selected(SOME, DEFAULT[:-1]), species="A")


@pytest.mark.parametrize("cut", [6, 20])
@pytest.mark.parametrize("write", [selected, phast])
@pytest.mark.filterwarnings("ignore:.*inactive")
def test_a_cut_last_row(read_rows, write, cut):
    with pytest.raises(InputError, match=r"line 10.*cut short"):
        read_rows(write(SOME)[:-cut])


def test_a_plain_table_is_not_claimed(tmp_path):
    (tmp_path / "out").write_text("step\ttime\tx\tA\n1\t4\t0.5\t0.3\n")
    assert registry.format_of(ResultFile(tmp_path / "out", "out"), ReadOptions()) == "table"


def test_a_damaged_state_drops_no_row(read_rows):
    with pytest.raises(InputError, match=r"line 3: 'tr@nsp'"):
        read_rows(selected(SOME).replace("transp", "tr@nsp", 1))


@pytest.mark.parametrize(("heading", "unit"), [("A_mmol", "mmol"), ("A(mg)", "mg"), ("A_mM", "mM")])
def test_an_amount_in_a_heading_is_kept_to_compare_with_the_case(read_rows, heading, unit):
    read_rows(tabbed(("soln", "dist_x", heading), (1, 0.5, 0.25), (2, 1.5, 0.125)), t=[1])
    assert read_rows.parts[0].origins.value.unit == unit


def punched(last=2):
    """USER_PUNCH skips its last heading, B, in all but the second of each four cells."""
    rows = [
        (t, x, f"{value:.4e}", "2.5000e-01") for (t, x), value in zip(POINTS, SOME, strict=True)
    ]
    rows = [row if row[1] == 1.5 else row[: last + 1] for row in rows]
    return tabbed(("time", "dist_x", "A", "B"), *rows)


@pytest.mark.parametrize("ending", ["\t\n", "\t", ""])
@pytest.mark.parametrize("times", [{}, {"ignore": ["time"], "t": [4, 12]}], ids=["own", "given"])
def test_a_short_row_lacks_only_its_last_values(read_rows, ending, times):
    text = punched().rstrip() + ending
    with pytest.warns(InputWarning, match="6 rows have no value of 'B'"):
        found = read_rows(text, **times)
    assert found == [*expected(SOME), ("B", 4, 1.5, 0.25), ("B", 12, 1.5, 0.25)]


def test_a_short_row_must_reach_its_position(read_rows):
    with pytest.raises(InputError, match="line 2: the row ends before column 'dist_x'"):
        read_rows(punched(last=0))


@pytest.mark.filterwarnings("ignore:.*columns not graded")
@pytest.mark.parametrize("heading", ["B_out", "B_sorbed"])
def test_a_first_word_alone_does_not_name_a_species(read_rows, heading):
    text = tabbed(("time", "dist_x", "A", heading), (4, 0.5, 0.25, 0.5))
    assert read_rows(text) == [("A", 4, 0.5, 0.25)]
    assert read_rows(text, columns={heading: "B"})[1] == ("B", 4, 0.5, 0.5)


def test_a_profile_on_another_grid_starts_at_its_first_cell(read_rows):
    points = [(4, 0.75), (4, 2.25), (12, 0.25), (12, 0.75), (12, 1.25)]
    text = tabbed(("dist_x", "A"), *((x, 0.5) for _, x in points))
    assert read_rows(text, t=[4, 12]) == [("A", *point, 0.5) for point in points]
