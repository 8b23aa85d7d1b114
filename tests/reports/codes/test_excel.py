import contextlib
import datetime
import re
import sys
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cases import InputError, InputWarning
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile

openpyxl = pytest.importorskip("openpyxl")

TABLE = [["t", "A"], [1.5, 0.125], [3, 1.234]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def read(path, small):
    def read(**options):
        return registry.read_file(ResultFile(path, "book"), small, ReadOptions(x=[2], **options))[0]

    return read


def write(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("decimal", [None, ","])
def test_lines_are_rows_below_a_title_and_beside_a_margin(path, read, decimal):
    write(path, Run=[[None, None, 'The 2"\ncolumn'], [], *([None, None, *row] for row in TABLE)])
    samples = read(decimal=decimal)
    assert samples.value.tolist() == [0.125, 1.234]
    assert samples.line.tolist() == [4, 5]


def test_the_sheet_is_never_guessed(path, read):
    write(path, One=TABLE, Two=[["t", "A"], [1, 7]])
    with pytest.raises(InputError, match=r"'One', 'Two'.*--sheet"):
        read()
    assert read(sheet="two").value.tolist() == [7]
    with pytest.raises(InputError, match="did you mean 'Two'"):
        read(sheet="Twoo")
    write(path, Notes=[["by hand"]], One=TABLE)
    with pytest.warns(InputWarning, match="only the sheet 'One'"):
        assert read().t.tolist() == [1.5, 3]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([4, "=B2*2"], "B4 has a formula with no saved result"),
        ([datetime.date(2025, 2, 12), 1], "line 4.*2025-02-12"),
        ([4, "#N/A"], "line 4"),
    ],
)
def test_cells_without_a_number_are_refused(path, read, row, message):
    write(path, Run=[*TABLE, row])
    with pytest.raises(InputError, match=message):
        read()


def test_a_formula_gives_its_saved_result(path, read):
    write(path, Run=[*TABLE, [4, "=B2*2"]])
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0.25</v>", content))
    assert read().value.tolist() == [0.125, 1.234, 0.25]


def test_other_files_and_a_missing_library(path, read, monkeypatch):
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match=r"old \.xls"):
        read()
    path.write_text("t,A\n1,2\n")
    with pytest.raises(InputError, match="no Excel workbook"):
        read(reader="excel")
    write(path, Run=TABLE)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"'excel'.*pip install openpyxl"):
        read()


@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=5), st.integers(0, 10**4))
@pytest.mark.slow
def test_numbers_read_back_and_damage_is_refused(path, read, numbers, place):
    values = [number / 1000 for number in numbers]
    write(path, Run=[["t", "A"], *enumerate(values)])
    assert read().value.tolist() == values
    content = path.read_bytes()
    place %= len(content)
    for damaged in (content[:place], content[:place] + b"\xff" + content[place + 1 :]):
        path.write_bytes(damaged)
        with contextlib.suppress(InputError):
            assert read(reader="excel").value.tolist() == values


@pytest.mark.filterwarnings("error")
def test_features_that_the_library_lacks_draw_no_warning(path, read):
    write(path, Run=TABLE)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    extension = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(b"</worksheet>", extension))
    assert read().value.tolist() == [0.125, 1.234]
