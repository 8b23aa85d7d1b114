"""Excel workbooks. One worksheet is read as a table, whose line numbers are its row numbers."""

from cases import Case
from cases.files.text import read_bytes
from cases.files.workbooks import is_workbook, worksheet_rows

from .options import ReadOptions
from .result_file import ResultFile
from .samples import Samples
from .table import samples_of_text


def recognise(file: ResultFile) -> bool:
    return is_workbook(file.head)


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    data = read_bytes(file.path)
    rows = worksheet_rows(data, options.sheet, options.decimal, "--sheet", file.warn)
    return samples_of_text(rows, file, case, options)
