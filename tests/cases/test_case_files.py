import hashlib
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import cases
from cases import InputError, InputWarning, Table, Term


@pytest.mark.parametrize("name", cases.names())
def test_registered_cases_survive_writing_and_have_values(name):
    case = cases.load(name)
    assert cases.loads(cases.dumps(case)) == case == pickle.loads(pickle.dumps(case))
    assert cases.stored_values(case).shape == (
        case.times().size,
        case.positions().size,
        len(case.species),
    )


def test_cases_are_frozen(small):
    with pytest.raises(FrozenInstanceError):
        small.darcy_flux = 1


def test_a_seed_names_the_same_case_in_every_release():
    text = "".join(cases.dumps(cases.load(f"random:{seed}")) for seed in range(200))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "1bf8d940fc2fbd09"


def test_derived_coefficients(small_text):
    text = small_text.replace(
        "retardation = [2.5, 1.4]", "bulk_density = 1.6\nkd = { B = 0.25 }\ndiffusion = 0.01"
    )
    model = cases.loads(
        'decay_phase = "total"\n' + text.replace("rate = 0.07", "half_life = 4")
    ).coefficients
    rate = np.log(2) / 4
    np.testing.assert_allclose(model.retardation[0], [1, 3])
    np.testing.assert_allclose(model.dispersion[0], 0.3 * 0.6 + 0.01)
    np.testing.assert_allclose(model.matrix[1], [[-1.7 * rate, 0], [0.8 * 1.7 * rate, 0]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "water_content = 0.2",
            "water_content = 30",
            r"layer 1: water_content must be in \(0, 1\], got 30",
        ),
        ("water_content = 0.2", "water_contnet = 0.2", "did you mean 'water_content'"),
        ("dispersivity = 0.5", "dispersivity = nan", "layer 2: dispersivity must be finite"),
        ("{ A = 1.5 }", "{ a = 1.5 }", "unknown species 'a'; did you mean 'A'"),
        ("{ B = 0.8 }", "{ BB = 0.8 }", "did you mean 'B'"),
        (
            "thickness = 3",
            "thickness = 3\nvelocity = 1",
            "layer 2: water_content . velocity must be the same",
        ),
        ("species =", "format = 2\nspecies =", "format must be 1, got 2.*upgrade"),
        ("count = 21", "count = 1000000000000", "count must be a whole number"),
        ("thickness = 2", "thickness = inf", "last layer only"),
        ('"A", "B"', '"A", "t"', "'t' is taken"),
        ("stop = 5", "stop = 6", "x must be inside the column"),
        ("rate = 0.07", "rate = 0,07", "write decimals with a point"),
        ("t = [4, 12]", "t = [-4]", "t must not be negative"),
    ],
)
def test_refusals_name_the_file_the_field_and_the_value(tmp_path, small_text, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(small_text.replace(old, new))
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        cases.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_case_files_as_windows_saves_them(tmp_path, small, small_text, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes(small_text.replace("0.07", "7.0D-02").replace("\n", "\r\n").encode(encoding))
    assert cases.load(path) == small


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, small_text):
    path = tmp_path / "mine.toml"
    path.write_bytes(small_text.replace("mg/L", "µg/L").encode("cp1252"))
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert cases.load(path).units.concentration == "µg/L"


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


def test_signals_are_continuous_from_the_left():
    np.testing.assert_allclose(
        Term(2, power=1, decay=0.5, start=1, stop=3)([1, 3, 3.1]), [0, 4 * np.exp(-1), 0]
    )
    np.testing.assert_allclose(Table([1, 3], [2, 6])([1, 2, 9]), [0, 4, 6])
    np.testing.assert_allclose(Table([1, 3], [2, 6], "step")([1, 3, 3.1]), [0, 2, 6])
