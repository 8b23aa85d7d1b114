"""A worksheet of an Excel workbook as tab-separated text, with a line for each of its rows."""

import datetime
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

from ..errors import InputError, InputWarning, import_extra, unknown
from ..model import limits
from .text import read_text

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # an .xls, or an encrypted workbook of any age
_FIRST_MEMBERS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"opendocument")
_HEAD_BYTES = 200  # room for the name of an archive's first member
_MOST_ROWS = 2**20  # Excel's own limit; a row with a higher number shows damage
_MARKUP = 10  # bytes of a worksheet's XML for each byte of the same table as text
_BLOCK_BYTES = 2**20
# A line that is no comment, with two cells that start like numbers.
_ROW_OF_TEXT = re.compile(
    r'^(?![ \t"]*[#%!/])(?>(?:.*?[ \t,;|"])??[+-]?\.?\d).*?[ \t,;|"][+-]?\.?\d', re.M
)
# A value in a cell whose type is not that of a shared string, or text that starts like a number.
_CELL_OF_NUMBER = re.compile(rb'(?<!t="s")><(?:\w+:)?[vt]>[+-]?\.?\d')

Rows = list[list[Any]]


def is_workbook(head: bytes) -> bool:
    """By the first bytes of a file. Kinds that cannot be read count too, to be refused by name."""
    if head.startswith(_ZIP):
        return any(member in head[:_HEAD_BYTES] for member in _FIRST_MEMBERS)
    return head.startswith(_COMPOUND_FILE)


def table_text(path: Path, sheet: str | None, encoding: str | None, decimal: str | None) -> str:
    """The text of a source table, be it a workbook or not. Its rows are counted before all else."""
    if is_workbook(head := _head(path)):
        if head.startswith(_ZIP):
            with _refusing_damage(), zipfile.ZipFile(path) as archive:
                _require_xlsx(archive)
                for member in _members(archive, sheet):
                    _limit_rows(_rows_of_numbers(archive, member))
        return worksheet_text(path, sheet, decimal, option="sheet")
    text = read_text(path, encoding)
    if sheet is not None:
        raise InputError("sheet is for workbooks, and this file is text")
    if text.count("\n") >= limits.TABLE_ROWS:
        _limit_rows(_ROW_OF_TEXT.finditer(text))
    return text


def _limit_rows(rows: Iterator[object]) -> None:
    if next(islice(rows, limits.TABLE_ROWS, None), None) is not None:
        raise InputError(f"the number of rows is above the limit of {limits.TABLE_ROWS:,}")


def _members(archive: zipfile.ZipFile, sheet: str | None) -> list[str]:
    """The archive's XML of this worksheet, or of all."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        [link] = (value for key, value in entry.items() if key.endswith("}id"))
        if "chartsheet" not in targets[link]:
            members[entry.get("name", "")] = posixpath.join("xl", targets[link]).lstrip("/")
    return list(members.values()) if sheet is None else [members[_title(sheet, list(members))]]


def _rows_of_numbers(archive: zipfile.ZipFile, member: str) -> Iterator[object]:
    """A search of the XML, which takes a fiftieth of the time that openpyxl does."""
    with archive.open(member) as stream:
        rest = b""
        while block := stream.read(_BLOCK_BYTES):
            *rows, rest = (rest[-_BLOCK_BYTES:] + block).split(b"row>")
            yield from filter(_CELL_OF_NUMBER.search, rows)


def worksheet_text(path: Path, sheet: str | None, decimal: str | None, option: str) -> str:
    """The sheet of this name or number, or else the only one that holds numbers.

    `decimal` is the mark of any numbers that were typed as text, and so is given to the rest too.
    `option` is how the user names a sheet.
    """
    if _head(path).startswith(_COMPOUND_FILE):
        raise InputError(
            "this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV"
        )
    with _refusing_damage(), path.open("rb") as stream:
        with zipfile.ZipFile(stream) as archive:
            _require_xlsx(archive)
        with closing(_open(stream, results=False)) as book:
            title, rows = _chosen(book, sheet, option, path)
        if any(cell.data_type == "f" for row in rows for cell in row):
            with closing(_open(stream, results=True)) as book:
                formulas, rows = rows, _rows(book[title])
            _require_results(formulas, rows)
    cells = [[_text(cell.value, decimal or ".") for cell in row] for row in rows]
    margin = min((_margin(row) for row in cells if any(row)), default=0)
    return "".join("\t".join(row[margin:]) + "\n" for row in cells)


def _head(path: Path) -> bytes:
    """Empty for a pipe, which can be read only once, and for a file that cannot be read at all."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as stream:
            return stream.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return b""


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """openpyxl passes on whatever its archive and XML parsers raise.

    Its warnings are of styles and extensions that it would lose on saving, and so do not apply.
    """
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, Warning):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise InputError(f"this is no Excel workbook, or a damaged one: {cause}") from None


def _require_xlsx(archive: zipfile.ZipFile) -> None:
    sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.bin" in sizes or "content.xml" in sizes:
        raise InputError("an .xlsb or .ods workbook cannot be read; save it as .xlsx or CSV")
    if sum(sizes.values()) > _MARKUP * limits.FILE_BYTES:
        raise InputError(f"the workbook unpacks to over {_MARKUP * limits.FILE_BYTES:,} bytes")


def _open(stream: BinaryIO, results: bool) -> Any:
    """openpyxl gives either the formulas or their saved results."""
    openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
    return openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)


def _title(sheet: str, titles: list[str]) -> str:
    by_key = {str(number): title for number, title in enumerate(titles, 1)}
    by_key |= {title.strip().casefold(): title for title in titles}
    if (title := by_key.get(sheet.strip().casefold())) is None:
        raise unknown("sheet", sheet, titles)
    return title


def _chosen(book: Any, sheet: str | None, option: str, path: Path) -> tuple[str, Rows]:
    titles = [worksheet.title for worksheet in book.worksheets]
    if sheet is not None:
        title = _title(sheet, titles)
        return title, _rows(book[title])

    filled = {title: rows for title in titles if _holds(rows := _rows(book[title]), "nfdsbe")}
    tables = [title for title, rows in filled.items() if _holds(rows, "nf")] or list(filled)
    if not tables:
        raise InputError("the workbook is empty")
    if len(tables) > 1:
        listing = ", ".join(map(repr, tables))
        raise InputError(f"the sheets {listing} could each hold the table; choose with {option}")
    [title] = tables
    if len(filled) > 1:
        message = f"{path}: only the sheet {title!r} was read, since no other holds numbers"
        warnings.warn(message, InputWarning, stacklevel=2)
    return title, filled[title]


def _rows(worksheet: Any) -> Rows:
    worksheet.reset_dimensions()  # the stated size may be wrong, either way
    rows: Rows = []
    for row in worksheet.iter_rows():
        if len(rows) == _MOST_ROWS:
            raise InputError(f"the sheet {worksheet.title!r} is damaged: it has too many rows")
        cells = list(row)
        while cells and cells[-1].value is None and cells[-1].data_type == "n":
            cells.pop()
        rows.append(cells)
    return rows


def _holds(rows: Rows, types: str) -> bool:
    """openpyxl's types are number, formula, date, string, boolean and error, by first letter."""
    return any(cell.value is not None and cell.data_type in types for row in rows for cell in row)


def _require_results(formulas: Rows, results: Rows) -> None:
    """A program that writes a formula leaves out its result, or puts 0 in its place."""
    remedy = "open the workbook in a spreadsheet program, recalculate it and save it"
    values = []
    for row, saved in zip(formulas, results, strict=True):
        for index, cell in enumerate(row):
            if cell.data_type != "f":
                continue
            if index >= len(saved) or (saved[index].value, saved[index].data_type) == (None, "n"):
                raise InputError(
                    f"cell {cell.coordinate} has a formula with no saved result; {remedy}"
                )
            values.append(saved[index].value)
    if all(value == 0 for value in values):
        raise InputError(
            f"the saved result of every formula is 0; {remedy}, or paste the results as values"
        )


def _text(value: Any, decimal: str) -> str:
    """Dates and clock times stay text, so that none is taken for an elapsed time."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _margin(row: list[str]) -> int:
    return next(index for index, cell in enumerate(row) if cell)
