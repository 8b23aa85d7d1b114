"""One grid's output, read and set beside the reference as `verify` does it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cases import Case, InputError
from cases.model.quantities import checked_quantity
from cases.model.request import largest

from ..codes.options import options_by_file
from ..codes.samples import Samples
from ..records import Row
from ..standard import Standard
from ..verification.error_tables import species_rows
from ..verification.graded_result import GradedResult, graded
from ..verification.sampling.sites import Sites
from ..verification.sources import load, merged

# The keywords of `verify` that say what the values are, and not how to read them.
SAMPLING = ("quantity", "cell_averages", "cell_width")
USUAL = Standard(1e-3)  # as in `verify`. It sets the reference's accuracy here, and no verdict


@dataclass(frozen=True, eq=False)
class Grid:
    cells: int
    quantity: str
    result: GradedResult

    @cached_property
    def rows(self) -> dict[str, Row]:
        """Those of `verify`, by species."""
        return {row["species"]: row for row in species_rows(self.result)}

    @property
    def peak(self) -> float:
        """With a fixed inlet's own value, so that it is the same on every grid."""
        return max(self.result.grades[0].unit, largest(self.result.expected.values))

    def error(self, norm: str = "max") -> float:
        """That of the worst species, as a fraction of the peak."""
        return max(row[f"{norm}_error"] for row in self.rows.values()) / self.peak


def read_grid(
    case: Case, cells: int, folder: Path, outputs: Sequence[str], reading: Mapping[str, Any]
) -> Grid:
    """Values at t = 0 are left out, since a code is given them."""
    paths = [path for pattern in outputs for path in _files(folder, pattern)]
    keywords = {key: value for key, value in reading.items() if key not in SAMPLING}
    quantity = checked_quantity(case.coefficients, reading.get("quantity", "resident"))
    loaded = [
        load(case, path, path.relative_to(folder).as_posix(), options, quantity)
        for path, options in zip(paths, options_by_file(keywords, len(paths)), strict=True)
    ]
    later = [one[one.t > 0] for one in merged(case, loaded) if (one.t > 0).any()]
    if not later:
        raise InputError("it holds no value after t = 0")
    return measured(case, cells, _sites(case, later, reading), quantity)


def measured(case: Case, cells: int, sites: Sites, quantity: str = "resident") -> Grid:
    expected, grades = graded(case, sites, quantity, USUAL, for_order=True)
    return Grid(cells, quantity, GradedResult(f"{cells} cells", sites, expected, USUAL, grades))


def _sites(case: Case, samples: list[Samples], reading: Mapping[str, Any]) -> Sites:
    width = reading.get("cell_width")
    if reading.get("cell_averages") or width is not None:
        return Sites.in_cells(case, samples, width)
    return Sites.at_points(case, samples)


def _files(folder: Path, pattern: str) -> list[Path]:
    """A folder stands for the files in it. Numbers in names sort as numbers: 2 before 10."""
    found = [
        path
        for match in folder.glob(pattern)
        for path in (match.iterdir() if match.is_dir() else [match])
        if path.is_file()
    ]
    if not found:
        raise InputError(f"the program wrote no {pattern}")
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
