"""Excel workbooks. One worksheet is read as a table, whose line numbers are its row numbers."""

from cases import Case
from cases.files.workbooks import is_workbook, worksheet_text

from .options import ReadOptions
from .result_file import ResultFile
from .samples import Samples
from .table import samples_of_text


def recognise(file: ResultFile) -> bool:
    return is_workbook(file.head)


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    text = worksheet_text(file.path, options.sheet, options.decimal, option="--sheet")
    return samples_of_text(text, file, case, options)
