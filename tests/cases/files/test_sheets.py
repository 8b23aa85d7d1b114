import pytest

from cases import InputError
from cases.files.rows import Row
from cases.files.sheets import read_sheet


@pytest.mark.parametrize(
    ("text", "names", "lines"),
    [
        ("t,A\n1,-0.5\n2.5,3\n", ["t", "A"], [2, 3]),
        ("Well 7\nt;A\n(d);(mg/L)\n1;-0,5\n2,5;3\nend\n", ["t", "A"], [4, 5]),
        ("# t A\n1 -0.5  # sampled twice\n2.5 3\n", ["t", "A"], [2, 3]),
        ("| t | A |\n|---|---|\n| 1 | -0.5 |\n| 2.5 | 3 |\n", ["t", "A"], [3, 4]),
        ("t\tA\n1\t-0.5\n\nt\tA\n2.5\t3\n", ["t", "A"], [2, 5]),
        ("time,0.05\n1,-0.5\n2.5,3\n", ["time", "0.05"], [2, 3]),
        ("1.000-0.500\n2.500 3.000\n", ["1", "2"], [1, 2]),
    ],
)
def test_one_table_in_many_layouts(text, names, lines):
    sheet = read_sheet(text, ["A"])
    assert sheet.names == names
    assert sheet.lines.tolist() == lines
    assert sheet.numbers(0).tolist() == [1, 2.5]
    assert sheet.numbers(1).tolist() == [-0.5, 3]


def test_the_closest_name_wins():
    sheet = read_sheet("Time (d),a_total,A [mg/L],B_1,B_2\n1,2,3,4,5\n")
    assert sheet.find("time") == 0
    assert sheet.find("time", depth=1) is None
    assert sheet.find("A") == 2
    assert sheet.find("A", skip=[2]) == 1
    assert sheet.column("4") == 3
    with pytest.raises(InputError, match=r"both 'B_1' \(column 4\) and 'B_2' \(column 5\)"):
        sheet.find("B")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,4", "line 3: 2 cells, but the header on line 1 has 3"),
        ("3,4,", "line 3, column 'B': the cell is empty"),
        ("3,4,n.d.", "'n.d.' is not a number"),
        ("3,4,inf", "'inf' is not a finite number"),
    ],
)
def test_a_row_that_does_not_fit_is_named(row, message):
    with pytest.raises(InputError, match=message):
        read_sheet(f"t,A,B\n0,1,2\n{row}\n5,6,7\n").numbers(2)


def test_a_worksheets_cells_are_never_split_again():
    """Quotes and commas in a cell mean nothing, and a short row has empty cells."""
    cells = [["Well 7"], ["# sampled weekly"], ["t", "1,1-DCE", "lab"], ["0", "0.5", '"']]
    cells += [["1", "0.25", '"'], ["Well 7, again"], ["t", "1,1-DCE", "lab"], ["2", "0.125"]]
    sheet = read_sheet([Row(line, row) for line, row in enumerate([*cells, ["End"]], 1)])
    assert sheet.names == ["t", "1,1-DCE", "lab"]
    assert sheet.numbers(1).tolist() == [0.5, 0.25, 0.125]
    assert sheet.cells(2) == ['"', '"', ""]
    assert sheet.notes == {1: "Well 7", 2: "sampled weekly", 6: "Well 7, again"}
