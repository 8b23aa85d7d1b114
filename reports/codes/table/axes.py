"""The time and the position of each row: from a column, a header, a note, or else the user."""

from collections.abc import Mapping, Sequence

import numpy as np

from cases import Case, InputError
from cases.files.sheets import Sheet
from cases.model.fields import Array

from ..options import ReadOptions
from ..printing import rounding_of_text
from ..result_file import ResultFile
from ..samples import Origin
from .columns import position_columns, refuse_dates, time_column
from .notes import KINDS, NOUNS, Coordinates, mention_of_time, stated_in_notes, statements
from .series import are_copies, are_replicates, series_of

_OTHER = {"t": "x", "x": "t"}
_SERIES = {"t": "profiles", "x": "histories"}  # that lack this axis
_REPLICATE_NAMES = ("replicate", "rep")


class Axes:
    """`columns` has the column of "t" and of "x", if the table has one. `skip` are not searched."""

    def __init__(
        self, sheet: Sheet, skip: Sequence[int], file: ResultFile, case: Case, options: ReadOptions
    ) -> None:
        self.sheet = sheet
        self.file = file
        self.case = case
        self.options = options
        self._said: set[str] = set()
        given = {"t": options.t_column, "x": options.x_column}
        self.columns = {axis: sheet.column(name) for axis, name in given.items() if name}
        if "t" not in self.columns:
            found = time_column(sheet, [*skip, *self.columns.values()])
            if found is not None:
                self.columns["t"] = found
        self._across = self._take_positions(skip)
        self._read = {axis: self._column(axis, index) for axis, index in self.columns.items()}
        self._noted = {axis: statements(sheet, axis) for axis in "tx" if axis not in self.columns}

    def _take_positions(self, skip: Sequence[int]) -> Array | None:
        """Gives a number to each row's place across the column, if other coordinates vary."""
        skip = [*skip, *self.columns.values()]
        if "x" in self.columns:
            names = [name.lower() for name in self.sheet.names]
            others = [i for i, name in enumerate(names) if name[:2].strip() in ("x", "y", "z")]
            others = [index for index in others if index not in skip]
        elif found := position_columns(self.sheet, skip):
            self.columns["x"], *others = found
            if others:
                taken, other = (self.sheet.names[index] for index in found[:2])
                self.file.doubt(
                    f"{other!r} varies too, but {taken!r} is the position", "give --x-column"
                )
        else:
            return None
        if not others or "t" in self.columns:
            return None
        places = [" ".join(cells) for cells in zip(*map(self.sheet.cells, others), strict=True)]
        across = np.unique(places, return_inverse=True)[1]
        return across if across.any() else None

    def _column(self, axis: str, index: int) -> Coordinates:
        sheet, options = self.sheet, self.options
        values = sheet.numbers(index, finite=axis == "x")  # t = inf is a steady state
        if axis == "t" and not (options.t_offset or options.t_scale):
            refuse_dates(sheet, index, values, self.case)
        origin = Origin(column_in_words(sheet, index), sheet.unit(index, KINDS[axis]))
        return Coordinates(values, origin, rounding_of_text(sheet.cells(index), values))

    def _warn(self, message: str, remedy: str = "") -> None:
        """With a `remedy`, the reading is in doubt."""
        if message in self._said:
            return
        self._said.add(message)
        if remedy:
            self.file.doubt(message, remedy)
        else:
            self.file.warn(message)

    def of(
        self, rows: Array, values: Array, fixed: Mapping[str, Coordinates]
    ) -> tuple[Coordinates, Coordinates]:
        """The times and positions of these rows. A column's header may have `fixed` one of them."""
        known = {}
        for axis in "tx":
            if (found := fixed.get(axis) or self._read.get(axis)) is not None:
                if getattr(self.options, axis):
                    raise InputError(
                        f"--{axis} does not apply: the columns give {axis} already, "
                        "unless you --ignore them"
                    )
                known[axis] = self._at(rows, found)
            elif self._noted[axis] and not getattr(self.options, axis):
                known[axis] = stated_in_notes(self._noted[axis], self.sheet.lines[rows], axis)
        if not known:
            known = self._first_of_both(rows)
        for axis in {"t", "x"} - known.keys():
            known[axis] = self._for_each_series(axis, rows, known[_OTHER[axis]].values, values)
        return known["t"], known["x"]

    def _at(self, rows: Array, found: Coordinates) -> Coordinates:
        shape = self.sheet.lines.shape
        rounding = np.broadcast_to(found.rounding, shape)[rows]
        return Coordinates(np.broadcast_to(found.values, shape)[rows], found.origin, rounding)

    def _first_of_both(self, rows: Array) -> dict[str, Coordinates]:
        """With neither axis in the file, the rows run through the positions, time after time."""
        points = len(self.options.x)
        if points <= 1:
            [x], origin = self.options.stated("x", 1, self.case, self._lack("x"))
            return {"x": Coordinates(np.full(rows.size, x), origin)}
        if rows.size % points:
            raise InputError(f"its {rows.size:,} rows do not fit the {points:,} positions of --x")
        if rows.size > points:
            self._warn(
                "its rows are taken to run through the positions, time after time",
                "give it a column of positions",
            )
        return {"x": Coordinates(np.resize(self.options.x, rows.size).astype(float), Origin("--x"))}

    def _for_each_series(self, axis: str, rows: Array, along: Array, values: Array) -> Coordinates:
        """The user's time for each profile, or position for each history."""
        lines = self.sheet.lines[rows]
        across = None if self._across is None else self._across[rows]
        series = series_of(along, lines, across)
        if series.any() and len(getattr(self.options, axis)) <= 1 and are_copies(along, values):
            series = np.zeros_like(series)
        if series.any() and axis == "t" and self._has_replicates(along, series):
            line = lines[np.argmax(series > 0)]
            self._warn(f"line {line}: positions repeat, and are graded at one time, as replicates")
            series = np.zeros_like(series)
        noted = [statement for statement in self._noted[axis] if statement.line < lines[-1]]
        if len({statement.value for statement in noted}) > 1:
            above = np.searchsorted([statement.line for statement in noted], lines)
            if above.min() < above.max():
                series = np.unique(above, return_inverse=True)[1]

        count, lack = int(series.max()) + 1, self._lack(axis)
        if count > 1 and np.ptp(along):
            second = lines[np.argmax(series > 0)]
            lack = f"line {second}: the second of {count:,} {_SERIES[axis]} starts; it has {lack}"
        if count > 1 and axis == "x" and len(self.options.x) == 1 and np.ptp(along):
            self._warn(f"line {second}: times repeat, and all are graded at the one --x")
            series, count = np.zeros_like(series), 1  # as replicates are
        try:
            given, origin = self.options.stated(axis, count, self.case, lack)
        except InputError as error:
            if count == 1:
                raise
            raise InputError(f"{error}. For replicates, repeat the {NOUNS[axis]}") from None
        if axis == "t" and not self.options.t and (line := mention_of_time(self.sheet)):
            raise InputError(f"line {line} may give a time, but not clearly; give it with --t")
        for statement in noted:
            if statement.value not in given:
                self._warn(f"--{axis} overrides the {NOUNS[axis]} on line {statement.line}")
                break
        return Coordinates(given[series], origin)

    def _has_replicates(self, along: Array, series: Array) -> bool:
        """Several times from the user, or in the notes, are for several profiles."""
        if len(self.options.t) > 1 and self.options.own_t is None:
            return False
        if len({statement.value for statement in self._noted["t"]}) > 1:
            return False
        numbered = self.sheet.find(*_REPLICATE_NAMES, depth=1) is not None
        return numbered or are_replicates(along, series)

    def _lack(self, axis: str) -> str:
        names = ", ".join(self.sheet.names)
        return f"no column of {NOUNS[axis]}s among {names} (--{axis}-column names one)"


def column_in_words(sheet: Sheet, index: int) -> str:
    return f"column {index + 1}" if sheet.headless else f"column {sheet.names[index]!r}"
