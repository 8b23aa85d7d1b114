"""A file as its parser found it, before any option is applied. `mapping` makes samples of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from cases.model.fields import Array


@dataclass(frozen=True, eq=False)
class Field:
    """Numbers under a name: one for each row of a block, or one for all of them.

    `name` is the file's own. `aliases` are the names that it may have in a case or an option, best
    first: "Vaq" for "Total Vaq [M]". `unit` is as the file spells it, if it is stated.
    `rounding` is how far printing may have moved a time or a position; see `printing`.
    `source` says where the numbers stand, if that is not a column: "the zone's title".

    A variable whose name says nothing of its species, as "Conc2", may have the `number` of that
    species in the case, from 1. One that is `auxiliary`, as a pressure, is graded only on request.
    """

    name: str
    values: Array | float
    unit: str = ""
    aliases: Sequence[str] = ()
    rounding: Array | float = 0.0
    source: str = ""
    number: int | None = None
    auxiliary: bool = False


@dataclass(frozen=True, eq=False)
class Block:
    """Rows that belong together, such as one profile or one point's history.

    `lines` has each row's line in the file, or 0. `time` is None if the file gives none; each such
    block is then one profile, at a time of its own. Of the `coordinates`, such as x, y and z, one
    runs along the column. `places` names the node, cell or region of each row or of all of them,
    for `--position`; without coordinates, `--x` gives their positions in order of first appearance.
    """

    variables: Sequence[Field]
    lines: Array
    time: Field | None = None
    coordinates: Sequence[Field] = ()
    places: Array | str | None = None
