"""Text files in and out: the one place that decodes input, and the one that replaces output."""

import codecs
import os
import secrets
import warnings
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError, InputWarning
from ..model import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


# How zip files (and so .xlsx), .xls workbooks and gzip files begin.
_ARCHIVE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_DOS_END_OF_FILE = "\x1a"
_SAMPLE_BYTES = 400  # a few lines: enough to tell UTF-16 by its zeros


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text with plain newlines, whatever its byte-order mark, encoding and line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes")
    if data.startswith(_ARCHIVE_SIGNATURES):
        raise InputError("this is a workbook or an archive, not text; unpack it or save it as CSV")
    text = _decode(data, encoding, path)
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: a NUL byte; this is not a text file")
    return text


def _encoding_of(data: bytes, given: str | None) -> str | None:
    """That of a byte-order mark, or else the one given, or else UTF-16 if the bytes look so."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 every other byte of ASCII text is zero, and in other text none is.
    head = data[:_SAMPLE_BYTES]
    if given is None and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return given


def _decode(data: bytes, encoding: str | None, path: Path) -> str:
    encoding = _encoding_of(data, encoding)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"unknown encoding {encoding!r}; try cp1252, cp1251, shift_jis or mac_roman"
        ) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"line {line}: not valid {encoding}") from None
    # Digits and separators are the same in every legacy code page, so a wrong guess can garble
    # only names.
    message = (
        f"{path}: line {line} is not UTF-8, so it was read as Windows-1252; "
        "if names look wrong, give the encoding"
    )
    warnings.warn(message, InputWarning, stacklevel=2)
    return data.decode("cp1252", errors="replace")


def write_whole(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Replace a file in one step, so that a failure leaves the earlier one whole."""

    def fill(destination: Path) -> None:
        parts = [content] if isinstance(content, str | bytes) else content
        with destination.open("wb") as file:
            for part in parts:
                file.write(part.encode() if isinstance(part, str) else part)

    try:
        if path.exists() and not path.is_file():  # a device or a pipe is written to, never replaced
            fill(path)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(6)}.part")
        try:
            fill(draft)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
