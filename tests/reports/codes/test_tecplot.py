"""Tecplot ASCII, as its data format guide defines it."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import InputError, InputWarning
from reports.codes import registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile
from reports.codes.tecplot.zones import zones_of

XA = 'VARIABLES = "X [cm]", "A"\n'
PROFILE = [(2, 1, 0.5), (2, 3, 0.25)]


@pytest.fixture
def read(small, tmp_path):
    def run(text, **options):
        path = tmp_path / "out.dat"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return registry.read_file(ResultFile(path, "out"), small, ReadOptions(**options))

    return run


def rows(found):
    return [row for part in found for row in zip(part.t, part.x, part.value, strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        XA + "ZONE I=2, F=POINT, SOLUTIONTIME=2\n1 .5\n3 .25\n",
        XA + "ZONE I=2, F=BLOCK, SOLUTIONTIME=2\n1, 3,\n# note\n5.0D-01, 2.5D-01\n",
        'variables = x\n a\nzone\n t="time = 2 days"\n i=\n 2\n DT=(SINGLE SINGLE)\n1 .5 3 .25\n',
        'TITLE="t = 2" VARIABLES="X" "A" ZONE I=2 AUXDATA T="no"\n1 .5\n3 .25\n',
        XA + 'ZONE T="2 d", STRANDID=0, SOLUTIONTIME=0\n1 .5\n3 .25\nGEOMETRY T=LINE\n1\n2\n',
        'VARIABLES = "Time" "Depth" "Pressure" "c"\n2 1 9 .5\n2 3 9 .25\n',
        'VARIABLES = "X" "T" "A"\nZONE SOLUTIONTIME=2\n1 290 .5\n3 291 .25\n',
        XA + "ZONE I=3 SOLUTIONTIME=2 VARLOCATION=([2]=CELLCENTERED)\n0 2 4 .5 .25\n",
        XA + "ZONE N=2, E=1, F=FEPOINT, ET=LINESEG, SOLUTIONTIME=2\n1 .5\n3 .25\n1 2\n",
        XA + "ZONE NODES=3 ELEMENTS=2 ZONETYPE=FELINESEG DATAPACKING=BLOCK SOLUTIONTIME=2\n"
        "VARLOCATION=(NODAL,CELLCENTERED)\n4 0 2\n.5 .25\n2 3\n3 1\n",
    ],
)
def test_layouts_give_the_same_profile(read, text):
    assert rows(read(text, species="A")) == PROFILE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_saved_on_windows(read, encoding):
    text = "\n" + XA + "ZONE SOLUTIONTIME=2\n1 .5\n3 .25\n"
    [found] = read(text.replace("\n", "\r\n").encode(encoding))
    assert (rows([found]), found.origins.x.unit, list(found.line)) == (PROFILE, "cm", [4, 5])


@pytest.mark.parametrize("sharing", ["VARSHARELIST=([1]=1)", "VARSHARELIST=([1])", "D=(1)"])
def test_shared_coordinates_and_repeat_counts(read, sharing):
    text = XA + "ZONE I=2 SOLUTIONTIME=2\n1 .5\n3 .25\n"
    text += f"ZONE I=2 SOLUTIONTIME=6 {sharing}\n2*0.75\n"
    assert rows(read(text)) == [*PROFILE, (6, 1, 0.75), (6, 3, 0.75)]


def test_nodal_and_centred_variables_share_one_time(read):
    text = "VARIABLES=X A B\nZONE I=2 F=BLOCK VARLOCATION=([3]=CELLCENTERED)\n1 3 .5 .25 7\n"
    assert rows(read(text, t=[2])) == [*PROFILE, (2, 2, 7)]


@pytest.mark.parametrize("title", ["step 1", "1", "T = 300 K", "dt = 0.5", "time step 5"])
def test_a_title_that_gives_no_time(read, title):
    text = XA + f'ZONE T="{title}"\n1 .5\n3 .25\n'
    with pytest.raises(InputError, match="--t"):
        read(text)
    assert rows(read(text, t=[2])) == PROFILE


def test_a_bare_number_in_a_title_is_named_as_an_assumption(read):
    with pytest.warns(InputWarning, match="taken for its time"):
        assert rows(read(XA + 'ZONE T="2.0"\n1 .5\n3 .25\n')) == PROFILE


def test_a_zone_for_each_point(read):
    text = 'VARIABLES=time A\nZONE T="{}"\n2 .5\nZONE T="{}"\n2 .25\n'
    assert rows(read(text.format("x = 1", "x = 3"))) == PROFILE
    assert rows(read(text.format("up", "down"), positions={"down": 3, "up": 1})) == PROFILE


def test_columns_are_numbered_as_in_the_file(read):
    text = "ZONE I=2 SOLUTIONTIME=2\n.5 1\n.25 3\n"
    assert rows(read(text, x_column="2", columns={"1": "A"})) == PROFILE


def test_printed_positions_carry_their_rounding(read):
    [found] = read(XA + "ZONE SOLUTIONTIME=2\n1.250E+00 .5\n3.125E+01 .25\n")
    assert found.x_rounding == pytest.approx([5e-4, 5e-3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (XA + "ZONE I=3\n1 .5\n3 .25\n", "line 4: .* cut short"),
        (XA + "ZONE I=1\n1 .5\n3 .25\n", "line 4: .* too many"),
        (XA + "ZONE I=999999999999 J=999999999999\n1 .5\n", "cut short"),
        (XA + "ZONE I=999999999999\n999999999999*1\n", "line 3: repeat counts"),
        (XA + "ZONE\n1 .5\n3\n5 .1\n7\n", "line 4: this row"),
        (XA + "ZONE I=2\n1 ****\n3 .25\n", "line 3"),
        (XA + "ZONE I=2\n1 5.0E-01\n3 2.5E-0", "line 4: the file is cut short"),
        (XA + "ZONE I=1 VARSHARELIST=([1]=4)\n1\n", "line 2: .* shares"),
        (XA + "ZONE N=2 E=1 ZONETYPE=FELINESEG\n1 .5\n3 .25\n1 3\n", "nodes from 1 to 2"),
        ("# Units: log10 mg/L\n" + XA + "1 -2\n", "logarithms"),
        ("t,x,A\n1,2,3\n", "line 1: a Tecplot file starts"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, reader="tecplot")


@pytest.mark.parametrize("text", ["zone,t,x,A\n1,2,1,.5\n", "Title = run 4\nt x A\n2 1 .5\n"])
def test_a_table_is_not_claimed(tmp_path, text):
    (tmp_path / "out").write_text(text)
    assert registry.format_of(ResultFile(tmp_path / "out", "out"), ReadOptions()) == "table"


def test_a_binary_file_is_refused_by_name(read):
    with pytest.raises(InputError, match="binary Tecplot"):
        read(b"#!TDV112\x01\0\0\0")


def written(table, by_block, per_line):
    numbers = [f"{value:.17E}" for value in (table.T if by_block else table).ravel()]
    lines = [", ".join(numbers[at : at + per_line]) for at in range(0, len(numbers), per_line)]
    header = f"ZONE I={len(table)}, DATAPACKING={'BLOCK' if by_block else 'POINT'}, SOLUTIONTIME=2"
    return "\n".join([XA + header, *lines, ""])


NUMBERS = st.floats(-1e200, 1e200)
TABLES = st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=6).map(np.array)


@given(TABLES, st.booleans(), st.integers(1, 5))
def test_what_is_written_reads_back(table, by_block, per_line):
    [zone] = zones_of(written(table, by_block, per_line))
    assert [list(variable.values) for variable in zone.variables.values()] == table.T.tolist()


@given(TABLES, st.booleans(), st.randoms(use_true_random=True))
@pytest.mark.slow
def test_damage_is_read_or_refused(read, table, by_block, random):
    text = written(table, by_block, 2)
    for _ in range(10):
        at = random.randrange(len(text))
        for damaged in (text[:at], text[:at] + random.choice('"=*,(\n9Z#') + text[at + 1 :]):
            with contextlib.suppress(InputError), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)
                assert all(part.x.shape == part.value.shape for part in read(damaged))
