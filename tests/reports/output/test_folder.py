"""An output folder and its manifest."""

import pytest

from cases import InputError
from reports.output.folder import Folder


def test_a_folder_replaces_its_own_files_until_they_are_edited(tmp_path):
    Folder(tmp_path).write({"a": b"1", "b": b"1"})
    Folder(tmp_path).write({"a": b"2", "b": b"2"})
    (tmp_path / "b").write_text("edited")
    with pytest.raises(InputError, match="has been changed"):
        Folder(tmp_path).write({"a": b"3", "b": b"3"})
    assert (tmp_path / "a").read_text() == "2"
