"""A file of another code's results, as a reader sees it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cases import InputError, InputWarning
from cases.files.text import read_text

_HEAD_BYTES = 4096  # room for a signature, or for the first records of a binary file


@dataclass(frozen=True, eq=False)
class ResultFile:
    """Nothing is read until it is asked for, and then only once. `name` is for messages."""

    path: Path
    name: str
    encoding: str | None = None
    is_fitted: bool = False

    @cached_property
    def head(self) -> bytes:
        """The first bytes. Empty for a pipe, where taking them would leave `text` without them."""
        try:
            if not self.path.is_file():
                return b""
            with self.path.open("rb") as stream:
                return stream.read(_HEAD_BYTES)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None

    @cached_property
    def text(self) -> str:
        """The decoded text, with plain newlines and blanks. An InputError if it is not text."""
        return read_text(self.path, self.encoding).replace("\N{NO-BREAK SPACE}", " ")

    def warn(self, message: str) -> None:
        """Of anything that a reader leaves out or assumes."""
        warnings.warn(f"{self.name}: {message}", InputWarning, stacklevel=2)

    def doubt(self, reading: str, remedy: str) -> None:
        """Of a reading that may be wrong. That makes a verdict fail, but a fit would absorb it."""
        if self.is_fitted:
            raise InputError(f"{reading}; a fit cannot rest on that, so {remedy}")
        self.warn(f"{reading}; if in doubt, {remedy}")

    def companion(self, name: str) -> "ResultFile | None":
        """The file of this name in the same folder, in any letter case."""
        for path in sorted(self.path.parent.glob("*")):
            if path.name.upper() == name.upper():
                return ResultFile(path, str(path), self.encoding)
        return None
