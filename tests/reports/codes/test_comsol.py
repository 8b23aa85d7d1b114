import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cases import InputError
from reports.codes import comsol, registry
from reports.codes.options import ReadOptions
from reports.codes.result_file import ResultFile

pytestmark = pytest.mark.filterwarnings("ignore::cases.InputWarning")


def export(headings, rows, csv=False, **properties):
    def line(cells):
        if csv:
            return ",".join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in cells)
        return "".join(f"{cell!s:24} " for cell in cells).rstrip()

    stated = {"Model": "column.mph", "Version": "COMSOL 6.2.0.290"} | properties
    mark = "," if csv else ":    "
    top = [f"% {key.replace('_', ' ')}{mark}{value}" for key, value in stated.items()]
    return "\n".join([*top, f"% {line(headings)}", *map(line, rows)]) + "\n"


@pytest.fixture
def read(tmp_path, small):
    def read(text, **options):
        (tmp_path / "export").write_text(text, encoding="utf-8")
        file = ResultFile(tmp_path / "export", "export")
        return registry.read_file(file, small, ReadOptions(**options))

    return read


def records(samples):
    return sorted((s.species, *row) for s in samples for row in zip(s.t, s.x, s.value, strict=True))


PROFILES = [("A", 2, 0, 5), ("A", 2, 1, 6), ("A", 3, 0, 7), ("A", 3, 1, 8)]


@pytest.mark.parametrize("csv", [False, True])
@pytest.mark.parametrize("tail", [" d", " d, D=1E-9 m^2/s", "[d], k=3"])
def test_a_column_for_each_time(read, csv, tail):
    headings = ["X", *(f"comp1.cA (mol/m^3) @ t={t}{tail}" for t in (2, 3))]
    samples = read(export(headings, [[0, 5, 7], [1, 6, 8]], csv, Dimension=1, Length_unit="cm"))
    assert records(samples) == PROFILES
    assert [origin.unit for origin in samples[0].origins] == ["d", "cm", "mol/m^3"]


def test_a_strip_runs_along_its_long_side(read):
    rows = [[x, y, y + 1] for x in (0, 9) for y in range(4)]
    [samples] = read(export(["x", "y", "A @ t=1"], rows, Dimension=2))
    assert samples.x.tolist() == [0, 1, 2, 3] * 2


def test_a_sweep_is_not_graded_as_one_solution(read):
    text = export(["x", "A @ t=2, D=1", "A @ t=2, D=2"], [[0, 5, 7], [1, 6, 8]], Dimension=1)
    with pytest.raises(InputError, match="--ignore 'D=2'"):
        read(text)
    assert records(read(text, ignore=["D=2"])) == PROFILES[:2]
    with pytest.raises(InputError, match=r"line 6.*sweep of 'D'"):
        read(export(["D", "Time (s)", "A"], [[1, 0, 0], [1, 5, 1], [2, 0, 0]]), x=[1])


@pytest.mark.parametrize("csv", [False, True])
@pytest.mark.parametrize(
    ("probes", "options"),
    [
        (["Point: (0, 0)", "Point: (1, 0)"], {}),
        (["Point: 1", "Point: 2"], {"x": [0, 1]}),
        (["Probe a", "Probe b"], {"positions": {"Probe a": 0, "3": 1}}),
    ],
)
def test_tables_of_probes(read, csv, probes, options):
    headings = ["Time (s)", *(f"Concentration (mol/m^3), {probe}" for probe in probes)]
    text = export(headings, [[2, 5, 6], [3, 7, 8]], csv, Table="Probe Table 1")
    assert records(read(text, species="A", **options)) == PROFILES


def test_columns_by_number(read):
    text = export(["Time (s)", "c (M)", "c (M)", "p (Pa)"], [[2, 5, 6, 9]])
    samples = read(text, x=[1], t_column="1", columns={"2": "B", "3": "A"}, ignore=["4"])
    assert records(samples) == [("A", 2, 1, 6), ("B", 2, 1, 5)]


def test_graphs_stack_their_curves(read):
    def graph(description, rows):
        return export(["X", "Height"], rows, Dimension=1, Description=description)

    lines = graph("Line graph", [[0, 5], [1, 6], [0, 7], [1, 8]])
    assert records(read(lines, species="A", t=[2, 3])) == PROFILES
    with pytest.raises(InputError, match="2 times"):
        read(lines, species="A", t=[2])
    histories = [[2, 5], [3, 7], [2, 6], [3, 8]]
    assert records(read(graph("Point graph", histories), species="A", x=[0, 1])) == PROFILES
    with pytest.raises(InputError, match="--t-column 1 or --x-column 1"):
        read(graph("Outlet", histories), species="A")


def test_sectionwise(read):
    text = export(["Coordinates"], [[0], [1]], Dimension=1, Nodes=2, Expressions=2)
    text += "% Elements (segments)\n1 2\n% Data (A (M) @ t=2)\n5\n6\n"
    with pytest.raises(InputError, match="cut short"):
        read(text)
    with pytest.raises(InputError, match=r"line 14.*for 2 nodes"):
        read(text + "% Data (A (M) @ t=3)\n7\n")
    assert records(read(text + "% Data (A (M) @ t=3)\n7\n8\n")) == PROFILES


def test_missing_rows_and_other_files(read, tmp_path):
    with pytest.raises(InputError, match="announces 3"):
        read(export(["x", "A @ t=1"], [[0, 1]], Dimension=1, Nodes=3))
    with pytest.raises(InputError, match="line 1"):
        read("t,A\n1,2\n", reader="comsol")
    (tmp_path / "plain").write_text("% Model: mine\n% t A\n1 2\n")
    assert not comsol.recognise(ResultFile(tmp_path / "plain", "plain"))


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.floats(allow_nan=False), min_size=1, max_size=4),
    st.booleans(),
    st.integers(0, 400),
    st.sampled_from('%@=,;()" \n1x'),
)
@pytest.mark.slow
def test_values_read_back_and_damage_is_refused(read, values, csv, place, letter):
    text = export(["x", "A (M) @ t=2, k=1"], enumerate(values), csv, Dimension=1)
    assert read(text)[0].value.tolist() == values
    place %= len(text)
    for damaged in (text[:place], text[:place] + letter + text[place + 1 :]):
        with contextlib.suppress(InputError):
            read(damaged, reader="comsol")
