import pytest

import cases
from cases import InputError, Table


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
