"""Plain tables: what is taken for each row's time, position and unit, and what is refused."""

import warnings
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from cases import InputError, InputWarning
from reports.codes import table
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile


@pytest.fixture
def read(small):
    case = replace(small, units=replace(small.units, time="d"))

    def read(text, **options):
        return table.samples_of_text(text, ResultFile(None, "out"), case, ReadOptions(**options))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "out: columns not graded")
        yield read


def records(found):
    return [row for part in found for row in zip(part.t, part.x, part.value, strict=True)]


TWO_PROFILES = [(2, 1, 0.1), (2, 3, 0.2), (5, 1, 0.3), (5, 3, 0.4)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("# Time = 2 d\nx,A\n1,.1\n3,.2\n# Time = 5 d\n1,.3\n3,.4\n", {}),
        ("Time: 2\nx A\n1 .1\n3 .2\nTime: 5\nx A\n1 .3\n3 .4\n", {}),
        ("Run 1, t=2\nx;A\nm;mg/L\n1;.1\n3;.2\nRun 1, t=5\nx;A\nm;mg/L\n1;.3\n3;.4\n", {}),
        ("# after 2 days\n# CPU time = 9 s\nx,A\n1,.1\n3,.2\n# after 5 d\n1,.3\n3,.4\n", {}),
        ("# t = 2\n1 .1\n3 .2\n# t = 5\n1 .3\n3 .4\n", {"x_column": "1", "species": "A"}),
        ("x,A\n1,.1\n3,.2\n1,.3\n3,.4\n", {"t": [2, 5]}),
        ("x,A\n1,.1\n1,.3\n3,.2\n3,.4\n", {"t": [2, 5]}),
        ("t,A\n2,.1\n5,.3\n2,.2\n5,.4\n", {"x": [1, 3]}),
        ("time,1,3\nh,mg/L,mg/L\n2,.1,.2\n5,.3,.4\n", {"species": "A"}),
        ("A@2d,A@5d\n.1,.3\n.2,.4\n", {"x": [1, 3]}),
        ("T,Time (d),x,A\n20,2,1,.1\n20,2,3,.2\n20,5,1,.3\n20,5,3,.4\n", {}),
        ("time step,t_d,x,A\n1,2,1,.1\n1,2,3,.2\n2,5,1,.3\n2,5,3,.4\n", {}),
    ],
)
def test_each_profile_has_its_own_time(read, text, options):
    assert sorted(records(read(text, **options))) == TWO_PROFILES


def test_names_dates_and_notes_do_no_harm(read):
    text = (
        "Name,Date,Time,Well,Elapsed (h),Result,Note\n"
        'S-1,2025-03-02,10:30,MW-1,2,0.1,"pump off,\n\n# then ""on"""\n'
        "S-2,2025-03-03,11:00,MW-1,5,0.3,ok\n"
    )
    [found] = read(text, x=[1], species="A")
    assert records([found]) == [(2, 1, 0.1), (5, 1, 0.3)]
    assert found.line.tolist() == [2, 5]


@pytest.mark.parametrize(
    "text",
    [
        "x,A\n1,.1\n2,.2\n2,.3\n3,.4\n",
        "x,A\n1,.1\n1,.1\n2,.2\n2,.2\n",
        "x,A\n3,.1\n1,.2\n4,.3\n2,.4\n",
        "x,A\n1,.1\n2,.2\nx,A\n3,.3\n4,.4\n",
    ],
)
def test_interfaces_disorder_and_pages_leave_one_profile(read, text):
    assert read(text, t=[2])[0].t.tolist() == [2] * 4


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Sample,t,A\nS-0,1,<0.05\nS-1,2,0.1\n", {"x": [1]}, "line 2.*<0.05"),
        ("A,t\nND,ND\n0.1,2\n", {"x": [1]}, "line 2.*ND"),
        ("<1 <1\n2 0.1\n", {"x": [1], "t_column": "1", "species": "A"}, "line 1"),
        ("x,A\n1,.1\n3,.2\n1,.3\n3,.4\n", {"t": [2]}, "line 4.*needs 2 times; --t gives 1"),
        ("x,A\n1,.1\n3,.2\n\n2,.3\n4,.4\n", {"t": [2]}, "line 5.*2 profiles"),
        ("x,A\n1,.1\n# t = 5\n1,.3\n", {}, "line 3.*rows above it have none"),
        ("# t = 2\n# t = 5\nx,A\n1,.1\n", {}, "line 2.*give --t"),
        ("# Time: 12:30:05\n# T = 25\n# time step = 2\nx,A\n1,.1\n", {}, "with --t"),
        ("time,A\n45700,.1\n45703,.2\n", {"x": [1]}, "45700.*date.*--t-offset"),
        ("time,A\n20250302,.1\n20250303,.2\n", {"x": [1]}, "date"),
        ("time,A\n2025-03-02,.1\n2025-03-03,.2\n", {"x": [1]}, "line 2.*date.*--t-column"),
        ('x,A,note\n1,.1,"\n2,.2,"\n', {"t": [2]}, "quote joins lines 2 to 3"),
        ("Day number,A\n1,.1\n2,.2\n", {"x": [1]}, "--t-column"),
        ("t,A\n" + "1,1.00000e-01\n" * 3 + "2,1.000", {"x": [1]}, "line 5.*cut short"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,A\nwell,filtered\n1,.1\n", "line 2 is left out"),
        ("# t = 3\nx,A\n1,.1\n", "--t overrides the time on line 1"),
    ],
)
def test_what_is_left_out_is_named(read, text, message):
    with pytest.warns(InputWarning, match=message):
        assert records(read(text, t=[2])) == [(2, 1, 0.1)]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("t (h),x [cm],A (ug/L)\n2,1,.1\n", ("h", "cm", "ug/L")),
        ("t\uff08h\uff09,Depth (m bgs),A\n2,1,.1\n", ("h", "m", "")),
        ("t_yr,x_m,A_mg/L\n2,1,.1\n", ("yr", "m", "mg/L")),
        ("hours,depth in cm,A_mg_per_L\n2,1,.1\n", ("hours", "cm", "mg_per_L")),
        ("t_D,x_in,A(aq)\n2,1,.1\n", ("t_D", "in", "")),
        ("t,x,A\nh,cm,ug/L\n2,1,.1\n", ("h", "cm", "ug/L")),
        ("# t x A\n# [h] [cm] [M]\n2 1 .1\n", ("h", "cm", "M")),
        ("x/mm,A t=2 d (mg/L)\n1,.1\n", ("d", "mm", "mg/L")),
        ("# x = 1 ft\n# Units: mol/kgw\nt,A\n2,.1\n", ("", "ft", "mol/kgw")),
        ("t,x,species,value,unit\n2,1,A,.1,ppb\n", ("", "", "ppb")),
    ],
)
def test_units_are_passed_on_and_not_applied(read, text, units):
    [found] = read(text)
    assert tuple(origin.unit for origin in found.origins) == units
    assert records([found]) == [(2, 1, 0.1)]


def test_the_columns_and_their_rounding_are_recorded(read):
    [found] = read("Time,z,a\n0.0001,1.50,.1\n0.0002,1.50,.2\n")
    assert [origin.words for origin in found.origins] == [
        "column 'Time'",
        "column 'z'",
        "column 'a'",
    ]
    assert found.t_rounding == pytest.approx(5e-5)
    assert found.x_rounding == pytest.approx(5e-3)


def test_an_odd_cell_far_down_keeps_its_line(read):
    rows = ["t,x,A", *(f"{row},1,0.5" for row in range(4500))]
    rows[2001], rows[4100] = "t,x,A", "7,1,2.5-101"
    [found] = read("\n".join(rows))
    assert (found.value.size, found.line[found.value.argmin()]) == (4499, 4101)
    with pytest.raises(InputError, match="line 4502, column 'A'"):
        read("\n".join([*rows, "8,1,ND"]))


@pytest.mark.filterwarnings("ignore::cases.InputWarning")
def test_what_is_written_is_read_and_damage_is_an_input_error(read):
    number = st.floats(0, 1e4)

    @seed(12)
    @settings(max_examples=60, deadline=None, database=None)
    @given(
        st.lists(st.tuples(number, number, number), min_size=1, max_size=5),
        st.sampled_from([",", ";", "\t", "  "]),
        st.integers(0, 200),
        st.text('"#\n,; <=tx-.5', max_size=4),
    )
    def check(rows, delimiter, place, damage):
        text = "".join(delimiter.join(map(str, row)) + "\n" for row in ["txA", *rows])
        assert records(read(text)) == rows
        place %= len(text)
        for damaged in (text[:place], text[:place] + damage + text[place + 1 :]):
            with suppress(InputError):
                read(damaged)

    check()


@pytest.mark.parametrize("options", [{"t": [2]}, {"t": [2, 5], "own_t": 2}])
@pytest.mark.parametrize(
    "text",
    [
        "x,A\n1,.5\n1,.52\n2,.3\n2,.31\n",
        "x,A\n1,.5\n2,.3\n3,.1\n2,.31\n",
        "x,A\n3,.5\n1,.3\n3,.1\n5,.31\n1,.2\n",
        "replicate,x,A\n1,1,.5\n1,2,.3\n2,1,.52\n2,2,.31\n",
    ],
)
def test_replicates_share_one_time(read, text, options):
    with pytest.warns(InputWarning) as caught:
        [found] = read(text, **options)
    assert any("as replicates" in str(warning.message) for warning in caught)
    assert found.t.tolist() == [2] * (text.count("\n") - 1)


def test_whole_profiles_are_replicates_only_if_the_user_says_so(read):
    text = "x,A\n1,.5\n2,.3\n1,.52\n2,.31\n"
    with pytest.raises(InputError, match="replicates, repeat the time"):
        read(text, t=[2])
    assert read(text, t=[2, 2])[0].t.tolist() == [2] * 4
