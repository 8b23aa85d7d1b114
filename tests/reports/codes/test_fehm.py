"""FEHM's histories and node values, laid out as its format statements lay them out."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import InputError

# Four digits, which every layout prints without loss.
VALUES = st.lists(st.integers(0, 9999).map(lambda n: float(f"{n}e-7")), min_size=8, max_size=8)
VERSION = "FEHM V3.6.2   DATE QA:NA        01/02/2025  10:00:00"
NODES = {7: 0.5, 3: 1.5, 12: 2.5, 40: 4.0}
POSITIONS = {str(node): x for node, x in NODES.items()}


def expected(values, species="A"):
    points = [(t, x) for t in (4, 12) for x in NODES.values()]
    return sorted((species, *point, value) for point, value in zip(points, values, strict=True))


def history(values, variant="text", title="A Concentration (Moles/kg water)"):
    headings = ["Time (days)", *(f"Node{node:9}" for node in NODES)]
    quoted = " ".join(f'"{heading}"' for heading in headings)
    header = {
        "text": f"{VERSION}\na column\n{title}\n{' '.join(headings)}",
        "tecplot": f'TITLE = "{VERSION}"\nvariables = {quoted} \n'
        f'text X=50.0 Y=95.0 AN=center T="a column"\nZONE T = "{title}"',
        "surfer": ", ".join(headings),
    }[variant]
    gap = ", " if variant == "surfer" else " "
    rows = [gap.join(f"{v:16.8E}" for v in row) for row in ([4, *values[:4]], [12, *values[4:]])]
    return "\n".join([header, *rows, ""])


def records(values, per_line=4, names=("A", "B"), title="a column"):
    lines = [VERSION, title, f"{len(NODES):12}"]
    lines += [f"{node:8} 0.100000000E+01-0.200000000E+01{z:16.9E}" for node, z in NODES.items()]
    lines.append("           2           2           0           0           0")
    for t, row in ((4, values[:4]), (12, values[4:])):
        for number, name in enumerate(names, 1):
            lines.append(f"   {t:.13f}      {number:6}   {name:20}")
            cells = [f"{number * value:25.16E}" for value in row]
            lines += ["".join(cells[at : at + per_line]) for at in range(0, 4, per_line)]
    return "\n".join([*lines, ""])


def avsx(values):
    lines = []
    for t, row in ((4, values[:4]), (12, values[4:])):
        lines.append(f"nodes at {t:16.9E} days  : X (m) : Y (m) : Zone : A (Moles/kg H20)")
        for (node, y), value in zip(NODES.items(), row, strict=True):
            lines.append(f" {node:010} : {1:16.8E} : {y:16.8E} :    1 : {value:16.8E}")
    return "\n".join([*lines, ""])


SOME = [0.9, 0.7, 0.3, 0.1, 0.95, 0.8, 0.6, 0.25]


@pytest.mark.parametrize("variant", ["text", "tecplot", "surfer"])
@given(values=VALUES, data=st.data())
def test_history_reads_back(read_rows, survives_damage, variant, values, data):
    text = history(values, variant)
    assert read_rows(text, name="run_A.csv", positions=POSITIONS) == expected(values)
    survives_damage(text, data, positions=POSITIONS, reader="fehm-history")


@given(values=VALUES, per_line=st.integers(1, 4), title=st.sampled_from(["", "7"]), data=st.data())
def test_records_read_back(read_rows, survives_damage, values, per_line, title, data):
    text = records(values, per_line, title=title)
    assert read_rows(text) == expected(values) + expected([2 * value for value in values], "B")
    survives_damage(text, data, reader="fehm-records")


@given(values=VALUES, data=st.data())
def test_avsx_reads_back(read_rows, survives_damage, values, data):
    assert read_rows("\r\n" + avsx(values), encoding="utf-16") == expected(values)
    assert [origin.unit for origin in read_rows.parts[0].origins] == ["days", "m", "mol/kg"]
    survives_damage(avsx(values), data, reader="fehm-avsx")


@pytest.mark.parametrize("names", [("", ""), ("Aqueous_Species_001", "Aqueous_Species_002")])
def test_species_without_names_go_by_number(read_rows, names):
    assert read_rows(records(SOME, names=names)) == read_rows(records(SOME))


def test_surfer_columns_may_be_given_as_a_table_s(read_rows):
    positions = {str(column): x for column, x in enumerate(NODES.values(), 2)}
    assert read_rows(history(SOME, "surfer"), positions=positions, species="A") == expected(SOME)


def test_a_sorbed_amount_is_not_taken_for_a_concentration(read_rows):
    text = history(SOME, title="A[s] Concentration (Moles/kg rock)")
    with pytest.raises(InputError, match="--column"):
        read_rows(text, positions=POSITIONS, species="A")


@pytest.mark.parametrize("write", [history, records, avsx])
def test_a_cut_inside_the_last_number(read_rows, write):
    with pytest.raises(InputError, match="cut short"):
        read_rows(write(SOME)[:-5], positions=POSITIONS)


@pytest.mark.parametrize("lines", [1, 2])
def test_a_cut_inside_the_last_time(read_rows, lines):
    with pytest.raises(InputError, match="cut short"):
        read_rows("".join(records(SOME).splitlines(keepends=True)[:-lines]))


def test_the_count_of_nodes_is_not_trusted(read_rows):
    with pytest.raises(InputError, match="line 3: these 999,999,999 nodes"):
        read_rows(records(SOME).replace("           4\n", "999999999\n"))


@pytest.mark.parametrize("reader", ["fehm-history", "fehm-records", "fehm-avsx"])
def test_another_file_is_refused(read_rows, reader):
    with pytest.raises(InputError, match="not a FEHM"):
        read_rows("t,x,A\n1,2,3\n", reader=reader)


@pytest.fixture
def lone(small):
    layers = [replace(layer, retardation=1, kd=None, initial=0) for layer in small.layers]
    return replace(small, species=["A"], layers=layers, reactions=None)


def under_the_name(name, layout):
    """The text of a file whose only variable has this name, and the file's own name."""
    if layout == "records":
        return records(SOME, names=[name]), "run.trc"
    if layout == "avsx":
        return avsx(SOME).replace(" A (", f" {name} ("), "run.avsx"
    text = history(SOME, layout, f"{name} Concentration (Moles/kg water)")
    return text, f"run_{name.replace('Free Ion ', 'FreeIon_')}.csv"


LAYOUTS = ["text", "tecplot", "surfer", "records", "avsx"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("name", "species"),
    [("Free Ion A[aq]", None), ("Free Ion A", "A"), ("A[s]", "A"), ("A-EDTA", None), ("A_s", None)],
)
def test_a_part_of_the_total_is_graded_only_by_name(read_rows, lone, layout, name, species):
    text, file = under_the_name(name, layout)
    options = {"case": lone, "name": file, "positions": POSITIONS}
    with pytest.raises(InputError, match="--column"):
        read_rows(text, species=species, **options)
    column = file.removesuffix(".csv") if layout == "surfer" else name
    assert read_rows(text, columns={column: "A"}, **options) == expected(SOME)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("name", "species"), [("A[aq]", None), ("Aqueous_Species_003", None), ("Tracer", "A")]
)
def test_a_total_is_known_by_its_name(read_rows, lone, layout, name, species):
    text, file = under_the_name(name, layout)
    assert read_rows(text, lone, file, positions=POSITIONS, species=species) == expected(SOME)
