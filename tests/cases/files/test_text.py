import pytest

import cases
from cases import InputWarning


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
