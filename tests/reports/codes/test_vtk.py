import base64
import contextlib
import sys
import zlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cases import InputError
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile

meshio = pytest.importorskip("meshio")
pytestmark = pytest.mark.filterwarnings("ignore::cases.InputWarning")

STORAGE = ["ascii", "raw", "raw zlib", "base64", "base64 zlib"]


def vtu(pieces, storage="ascii", time=None):
    """Each piece is the depths of its points along z, with A on them and B on the cells between."""
    appended = bytearray()

    def array(name, values, width=1):
        values = np.asarray(values)
        kind = "Float64" if values.dtype.kind == "f" else "Int64"
        tag = f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}"'
        if storage == "ascii":
            return (
                f'{tag} format="ascii">{" ".join(map(repr, values.ravel().tolist()))}</DataArray>'
            )
        data, sizes = values.astype(f"<{values.dtype.kind}8").tobytes(), [8 * values.size]
        if "zlib" in storage:
            data = zlib.compress(data)
            sizes = [1, *sizes, *sizes, len(data)]
        offset = len(appended)
        for part in (np.array(sizes, "<u8").tobytes(), data):
            appended.extend(part if "raw" in storage else base64.b64encode(part))
        return f'{tag} format="appended" offset="{offset}  "/>'

    stamp = "" if time is None else array("TimeValue", [time])
    body = f'<FieldData><Array type="String" Name="Code">65 0</Array>{stamp}</FieldData>'
    for z, a in pieces:
        cells = np.arange(len(z) - 1)
        body += f"""<Piece NumberOfPoints="{len(z)}" NumberOfCells="{cells.size}">
        <PointData>{array("A", a)}{array("velocity", np.ones((len(z), 3)), 3)}</PointData>
        <CellData>{array("B", cells + 0.25)}{array("MaterialIDs", cells)}</CellData>
        <Points>{array("Points", np.outer(z, [0, 0, 1.0]), 3)}</Points>
        <Cells>{array("connectivity", np.c_[cells, cells + 1])}{array("offsets", 2 * cells + 2)}
        {array("types", 0 * cells + 3)}</Cells></Piece>"""
    compressor = ' compressor="vtkZLibDataCompressor"' if "zlib" in storage else ""
    text = f"""<VTKFile type="UnstructuredGrid" version="2.2" byte_order="LittleEndian"
    header_type="UInt64"{compressor}><UnstructuredGrid>{body}</UnstructuredGrid>""".encode()
    if appended:
        text += f'<AppendedData encoding="{storage.split()[0]}">\n _'.encode()
        text += appended + b"\n</AppendedData>"
    return text + b"</VTKFile>"


@pytest.fixture
def read(tmp_path, small):
    def read(content, name="step", **options):
        (tmp_path / name).write_bytes(content)
        return registry.read_file(ResultFile(tmp_path / name, name), small, ReadOptions(**options))

    return read


PIECES = [([0, 1], [5.0, 6.0]), ([1, 3], [6.0, 7.0])]


@pytest.mark.parametrize("storage", STORAGE)
def test_points_and_cells_of_every_piece(read, storage):
    a, b = read(vtu(PIECES, storage, time=2.5))
    assert (a.species, a.x.tolist(), a.value.tolist()) == ("A", [0, 1, 1, 3], [5, 6, 6, 7])
    assert (b.species, b.x.tolist(), b.t.tolist()) == ("B", [0.5, 2], [2.5, 2.5])


def test_the_time_of_a_step(read):
    with pytest.raises(InputError, match="one time with --t"):
        read(vtu(PIECES))
    assert [samples.t[0] for samples in read(vtu(PIECES), t=[4])] == [4, 4]
    assert read(vtu(PIECES), "column_ts_3_t_86400.000000.vtu")[0].t[0] == 86400


def test_a_collection_of_parts(read, tmp_path):
    for number, piece in enumerate(PIECES):
        (tmp_path / f"{number}.vtu").write_bytes(vtu([piece], time=99.0))
    (tmp_path / "both.pvtu").write_text(
        '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid><Piece Source="0.vtu"/>'
        '<Piece Source="1.vtu"/></PUnstructuredGrid></VTKFile>'
    )
    pvd = b"""<VTKFile type="Collection"><Collection><DataSet timestep="2" part="0" file="0.vtu"/>
    <DataSet timestep="2" part="1" file="1.vtu"/><DataSet timestep="3" file="both.pvtu"/>
    </Collection></VTKFile>"""
    found = [(s.t[0], s.x.tolist()) for s in read(pvd) if s.species == "A"]
    assert found == [(2, [0, 1]), (2, [1, 3]), (3, [0, 1, 1, 3])]
    (tmp_path / "1.vtu").unlink()
    with pytest.raises(InputError, match=r"1\.vtu: cannot be read"):
        read(pvd)


@pytest.mark.parametrize("kind", ["vtu", "vtk", "vtk42"])
@pytest.mark.parametrize("binary", [False, True])
def test_a_strip_as_meshio_writes_it(read, tmp_path, kind, binary):
    points = [[x, y, 0.0] for y in range(4) for x in (0, 9)]
    quads = [[i, i + 1, i + 3, i + 2] for i in (0, 2, 4)]
    data = {"A": np.arange(8.0)}, {"B": [np.arange(3.0)]}
    meshio.Mesh(points, [("quad", quads)], *data).write(tmp_path / "made", kind, binary=binary)
    content = (tmp_path / "made").read_bytes()
    a, b = read(content, t=[1])
    assert a.x.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert (b.x.tolist(), b.value.tolist()) == ([0.5, 1.5, 2.5], [0, 1, 2])
    assert read(content, t=[1], x_column="x")[0].x.tolist() == [0, 9] * 4


LEGACY = b"""# vtk DataFile Version 3.0
a column
ASCII
DATASET STRUCTURED_POINTS
FIELD FieldData 1
TIME 1 1 double
2.5
DIMENSIONS 3 1 1
ORIGIN 0 0 0
SPACING 2 1 1
POINT_DATA 3
SCALARS A float
LOOKUP_TABLE default
5 6 7
"""


def test_legacy_sizes_are_not_trusted(read):
    [a] = read(LEGACY)
    assert (a.t[0], a.x.tolist(), a.value.tolist()) == (2.5, [0, 2, 4], [5, 6, 7])
    with pytest.raises(InputError, match="1,000,000 items are announced"):
        read(LEGACY.replace(b"3 1 1", b"100 100 100"))


def test_other_files_and_a_missing_library(read, monkeypatch):
    with pytest.raises(InputError, match="no VTK file"):
        read(b"t,A\n1,2\n", reader="vtk")
    with pytest.raises(InputError, match="has 1 values, and needs 2"):
        read(vtu([([0, 1], [5.0])]))
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(InputError, match=r"'vtk'.*pip install meshio"):
        read(LEGACY)


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.floats(allow_nan=False), min_size=2, max_size=4),
    st.sampled_from(STORAGE),
    st.integers(0, 3000),
    st.binary(min_size=1, max_size=1),
)
def test_values_read_back_and_damage_is_refused(read, capsys, values, storage, place, byte):
    content = vtu([(range(len(values)), values)], storage, time=1.0)
    assert read(content)[0].value.tolist() == values
    with pytest.raises(InputError):
        read(content[: place % len(content)], reader="vtk")
    for whole in (content, LEGACY):
        at = place % len(whole)
        with contextlib.suppress(InputError):
            read(whole[:at] + byte + whole[at + 1 :], reader="vtk")
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["4.2", "5.1"])
def test_the_size_of_a_legacy_polygon_is_not_trusted(read, tmp_path, version, binary):
    corners = np.outer(np.arange(5.0), [1, 0, 0])
    cells = [("polygon", np.array([[0, 1, 2], [2, 3, 4]]))]
    grid = meshio.Mesh(corners, cells, point_data={"A": np.arange(5.0)})
    meshio.vtk.write(tmp_path / "whole.vtk", grid, fmt_version=version, binary=binary)
    content = (tmp_path / "whole.vtk").read_bytes()
    assert read(content, t=[1])[0].value.tolist() == [0, 1, 2, 3, 4]

    def written(numbers):
        if binary:
            return np.array(numbers, ">i8" if version == "5.1" else ">i4").tobytes()
        return "\n".join(map(str, numbers)).encode()

    before, after = ([0], [6]) if version == "5.1" else ([2], [2, 3, 4])
    damaged = content.replace(written([*before, 3, *after]), written([*before, 10**6, *after]))
    with pytest.raises(InputError, match="list of cells is damaged"):
        read(damaged, t=[1])
