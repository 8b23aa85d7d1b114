import pytest

import cases
from cases import InputError, InputWarning, Table


def source(folder, text, content):
    (folder / "source.csv").write_text(content)
    case = cases.loads(
        text.replace("A = 1.5", 'A = { file = "source.csv", column = "TCE" }'), folder=folder
    )
    return case.inlet.value["A"][0]


@pytest.mark.parametrize(
    "content",
    [
        "time,TCE\n0,0.5\n2.5,0.001\n",
        "Well 7\n\n Time (d) ; tce \n2,5;1,0D-03\n;\n0;0,5\n",
        "# sampled weekly\nt\tPCE\tTCE\n0\t9\t.5\n# a gap\n2.5\t9\t1.0-003\n",
        "time   TCE\n  0.0  0.5\n  2.5  1E-3\n",
    ],
)
def test_source_tables_as_people_type_them(tmp_path, small_text, content):
    assert source(tmp_path, small_text, content) == Table([0, 2.5], [0.5, 0.001])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,*****", "line 3.*overflowed"),
        ("1,", "line 3"),
        ("0,7", "line 3.*another value"),
        ("1,nan", "line 3"),
    ],
)
def test_an_unreadable_source_row_is_never_dropped(tmp_path, small_text, row, message):
    with pytest.raises(InputError, match=message):
        source(tmp_path, small_text, f"time,TCE\n0,0.5\n{row}\n2,1\n")


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("Time (h),TCE [ug/L]", "converted"),
        ("time,TCE\nh,(ug/L)", "converted"),
        ("hours,TCE_ug/L", "converted"),
        ("time_h,TCE (ppb)", "converted|1 kg"),
    ],
)
def test_units_in_the_header_become_the_cases(tmp_path, small_text, header, message):
    with pytest.warns(InputWarning, match=message):
        table = source(tmp_path, small_text, f"{header}\n0,500\n60,1\n")
    assert table == Table([0, 2.5], [0.5, 0.001])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,TCE (mol/L)\n0,1\n2,3\n", "mol/L.*cannot be converted"),
        ("Sample,Since start (d),TCE\n1,0,5\n2,3,6\n", "counts the rows.*time_column"),
        ("Date,TCE\n2025-01-05,5\n2025-01-09,6\n", "line 2"),
    ],
)
def test_what_cannot_be_times_or_values_is_refused(tmp_path, small_text, content, message):
    with pytest.raises(InputError, match=message):
        source(tmp_path, small_text, content)


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("Sample,TCE", [1, 2], "counts the rows.*time_column"),
        ("Well,TCE", [3, 7], "taken for the times"),
        ("time,TCE", [45700, 45703], "45700.*date"),
        ("time,TCE", [2001, 2002], "after the last output"),
        ("time,TCE_sorbed", [0, 2], "'TCE_sorbed' is taken for 'TCE'"),
        ("time,TCE (ppm)", [0, 2], "1 kg"),
    ],
)
def test_a_doubtful_table_keeps_its_values_and_warns(tmp_path, small_text, header, times, message):
    with pytest.warns(InputWarning, match=message):
        table = source(tmp_path, small_text, f"{header}\n{times[0]},5\n{times[1]},6\n")
    assert table == Table(times, [5, 6])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("header", ["Since start (d),TCE", "Days,TCE (mg/l)", "t,TCE"])
def test_a_clear_table_draws_no_warning(tmp_path, small_text, header):
    assert source(tmp_path, small_text, f"{header}\n1,5\n2,6\n") == Table([1, 2], [5, 6])


def test_a_source_table_from_a_worksheet(tmp_path, small_text):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append([1, 2])
    sheet = book.create_sheet("Well 7")
    for row in [["Samples"], [], ["time", "TCE"], [0, 0.5], [2.5, 0.001]]:
        sheet.append(row)
    book.save(tmp_path / "wells.xlsx")
    text = small_text.replace("A = 1.5", 'A = { file = "wells.xlsx", sheet = "well 7" }')
    case = cases.loads(text, folder=tmp_path)
    assert case.inlet.value["A"][0] == Table([0, 2.5], [0.5, 0.001])
    assert cases.loads(cases.dumps(case)) == case
    with pytest.raises(InputError, match="choose with sheet"):
        cases.loads(text.replace(', sheet = "well 7"', ""), folder=tmp_path)
