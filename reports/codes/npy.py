"""NumPy's .npy files of real numbers. Nothing is unpickled."""

import math
import warnings
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from cases import Case, InputError
from cases.model import limits
from cases.model.fields import Array

from . import bare_array, table
from .options import ReadOptions
from .result_file import ResultFile
from .samples import Samples


def recognise(file: ResultFile) -> bool:
    return file.head.startswith(npy_format.MAGIC_PREFIX)


def read(file: ResultFile, case: Case, options: ReadOptions) -> list[Samples]:
    values = _load(file)
    if bare_array.has_columns(options):
        return table.samples_of_text(_as_text(values), file, case, options)
    return bare_array.samples_of_array(values, None, file, case, options)


def _load(file: ResultFile) -> Array:
    try:
        with file.path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a damaged header, which is Python text
            if npy_format.read_magic(stream) == (1, 0):
                shape, by_column, dtype = npy_format.read_array_header_1_0(stream)
            else:
                shape, by_column, dtype = npy_format.read_array_header_2_0(stream)
            start = stream.tell()
            data = stream.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError, TypeError, SyntaxError, TokenError, MemoryError):
        raise InputError("this is no .npy file, or its header is damaged") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes")
    if dtype.kind not in "fiu":
        raise InputError(f"it holds {dtype.name} items; save an array of real numbers")
    if not data or min(shape, default=1) < 1 or math.prod(shape) * dtype.itemsize != len(data):
        raise InputError(
            f"byte {start}: {len(data):,} bytes follow, which is no array of shape {shape}; "
            "the file is empty, cut short or damaged"
        )
    values = np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")
    with np.errstate(all="ignore"):
        return np.atleast_1d(values.astype(float))


def _as_text(values: Array) -> str:
    """A table without a header, to the last bit."""
    if values.ndim != 2:
        raise InputError(f"an array of shape {values.shape} has no columns to choose")
    return "".join(",".join(map(repr, row)) + "\n" for row in values.tolist())
