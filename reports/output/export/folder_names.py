"""Names of cases as names of folders that every file system takes, and keeps apart."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST = 60  # characters, which leaves room in the 260 that Windows allows a path
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # reserved on Windows


def folder_names(names: Iterable[str]) -> list[str]:
    """Letters, digits, hyphens and underscores. They differ even where letter case is ignored."""
    found: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"\W+", "-", unicodedata.normalize("NFKC", name))[:_LONGEST].strip("-")
        if not stem or _DEVICE.fullmatch(stem):
            stem = f"case-{stem}".strip("-")
        folder, count = stem, 1
        while folder.casefold() in found:
            count += 1
            folder = f"{stem}-{count}"
        found[folder.casefold()] = folder
    return list(found.values())
