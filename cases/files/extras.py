"""The libraries that only some files need."""

import importlib
from typing import Any

from ..errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """The module, or an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"reading {purpose} needs {module}, from the extra {extra!r}: run pip install {module}"
        ) from None
